"""An R script with its data, and the spelling of numbers in it."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SCRIPT_NAME, DATA_NAME = "refit.R", "refit.csv"


@dataclass(frozen=True, eq=False)
class Script:
    """R ``code``, the ``table`` that it reads from beside itself, and the R ``packages`` that it needs."""

    code: str
    table: pd.DataFrame
    packages: tuple[str, ...]

    def files(self) -> dict[str, bytes]:
        """Return the content of both files, by name."""
        text = io.StringIO()
        # R trims the spaces around a name unless it is quoted.
        csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(self.table.columns)
        # NA may be a level, so R is told that no text marks a missing value. NaN is a number to every R.
        self.table.to_csv(text, header=False, index=False, na_rep="NaN", lineterminator="\n")
        return {SCRIPT_NAME: self.code.encode("ascii"), DATA_NAME: text.getvalue().encode("utf-8")}

    def write(self, folder: Path) -> Path:
        """Write both files, and return the script's path."""
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        return folder / SCRIPT_NAME


def r_number(value: float) -> str:
    """Spell a number so that R reads back every digit."""
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def r_vector(values: Any) -> str:
    """Spell one number or several, in lines short enough for R's console."""
    items = [r_number(value) for value in np.ravel(values)]
    lines = [", ".join(items[first : first + 20]) for first in range(0, len(items), 20)]
    return items[0] if len(items) == 1 else "c(" + ",\n  ".join(lines) + ")"
