"""What the Monte Carlo scripts share: their options, their replication loop and their tables."""

import argparse
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array


def options(description: str | None, samples: int) -> argparse.ArgumentParser:
    """Return a parser with the options that every study takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=samples, help="samples in each cell")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=None, help="parallel jobs; the numbers do not change")
    return parser


def run_cell(trial: Callable[[np.random.Generator], Any], cell: str, args: argparse.Namespace) -> Array:
    """Return ``trial(rng)`` for each sample, one row each. The cell's name picks its random stream."""
    seed = args.seed * 2**32 + zlib.crc32(cell.encode())
    return Execution(args.jobs).replicate(partial(_batch, trial), args.samples, seed, cell, batch=25)


def _batch(trial: Callable[[np.random.Generator], Any], rng: np.random.Generator, size: int) -> Array:
    return np.array([trial(rng) for _ in range(size)], dtype=float)


def percent(hits: Array) -> str:
    """Return a rate in percent, with its Monte Carlo standard error in brackets."""
    rate = float(np.mean(hits))
    return f"{100 * rate:.1f} ({100 * np.sqrt(rate * (1 - rate) / len(hits)):.1f})"


def print_table(rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table, ready for the manual."""
    table = pd.DataFrame(rows).fillna("")
    for cells in [table.columns, ["---"] * table.shape[1], *table.to_numpy()]:
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
