"""CAViaR: the coverage of its intervals, its search against a dense grid, its speed, and the published fits.

Run ``python -m benchmarks.caviar coverage``, ``search``, ``speed``, or ``published --file returns.csv``.
"""

import time
import warnings
from argparse import Namespace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.rows import fitted_rows
from qreg_ts.value_at_risk.solver import Profile

ABSOLUTE, SLOPES, SQUARE = "r ~ L(abs(r))", "r ~ L(pmax(r, 0)) + L(pmax(-r, 0))", "r ~ L(r^2)"
_BURN_IN = 300


class Process(NamedTuple):
    """Returns whose scale, or its square, follows the recursion with ``coefs``. Errors are t with ``df``."""

    formula: str
    coefs: tuple[float, ...]
    df: float

    @property
    def link(self) -> str:
        return "square" if self.formula == SQUARE else "linear"

    def truth(self, tau: float) -> Array:
        quantile = stats.t.ppf(tau, self.df) ** (2 if self.formula == SQUARE else 1)
        return np.append(quantile * np.array(self.coefs[:-1]), self.coefs[-1])

    def draw(self, rng: np.random.Generator, n: int) -> pd.DataFrame:
        constant, up, down, rho = *self.coefs[:2], *self.coefs[-2:]
        state, returns = 1.0, []
        for error in rng.standard_t(self.df, n + _BURN_IN).tolist():
            r = error * (state**0.5 if self.formula == SQUARE else state)
            news = r * r if self.formula == SQUARE else abs(r)
            state = constant + (up if r > 0 else down) * news + rho * state
            returns.append(r)
        return pd.DataFrame({"r": returns[_BURN_IN:]})


class Location(NamedTuple):
    """No volatility at all: a level that follows a regressor with a geometric lag, and skewed errors."""

    formula: str = "r ~ x"
    link: str = "linear"

    def truth(self, tau: float) -> Array:
        return np.array([0.3 * stats.gamma.ppf(tau, 4), 0.8, 0.7])

    def draw(self, rng: np.random.Generator, n: int) -> pd.DataFrame:
        x = pd.Series(rng.normal(size=n + _BURN_IN))
        level = 0.8 / 0.3 * x.ewm(alpha=0.3, adjust=False).mean()
        return pd.DataFrame({"r": level + rng.gamma(4, size=len(x)), "x": x})[_BURN_IN:]


DESIGNS: dict[str, Process | Location] = {
    "absolute value, t(10)": Process(ABSOLUTE, (0.04, 0.14, 0.84), 10),
    "asymmetric slope, t(5)": Process(SLOPES, (0.03, 0.03, 0.15, 0.88), 5),
    "GARCH, t(30)": Process(SQUARE, (0.04, 0.1, 0.86), 30),
    "geometric lag": Location(),
}
CELLS = [
    *((name, 2500, tau) for name in list(DESIGNS)[:3] for tau in (0.05, 0.01)),
    ("geometric lag", 2500, 0.05),
    ("geometric lag", 200, 0.5),
    ("geometric lag", 200, 0.05),
    ("absolute value, t(10)", 200, 0.05),
]


def _coverage_trial(design: Process | Location, n: int, tau: float, rng: np.random.Generator) -> list[float]:
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fit = qr.caviar(design.formula, design.draw(rng, n), tau, link=design.link)
        (low, high), truth = fit.conf_int().to_numpy().T, design.truth(tau)
    return [bool(raised), high[-1] - low[-1], *((low <= truth) & (truth <= high))]


def coverage(args: Namespace) -> None:
    rows = []
    for name, n, tau in CELLS:
        found = run_cell(partial(_coverage_trial, DESIGNS[name], n, tau), f"{name} {n} {tau}", args)
        rates = 100 * found[:, 2:].mean(axis=0)
        rows.append(
            {
                "Design": name,
                "n": n,
                "tau": tau,
                "Coverage of b": ", ".join(f"{rate:.1f}" for rate in rates[:-1]),
                "Of rho": percent(found[:, -1]),
                "Median length for rho": f"{np.nanmedian(found[:, 1]):.3f}",
                "Fits that warn": f"{100 * found[:, 0].mean():.0f}",
            }
        )
    print_table(rows)


def _search_trial(design: Process, n: int, tau: float, rng: np.random.Generator) -> list[float]:
    fit = qr.caviar(design.formula, design.draw(rng, n), tau, link=design.link)
    profile = Profile(fitted_rows(fit._design), fit._path.recursion, tau)
    losses = [profile.at(place).loss for place in np.linspace(-profile.end, profile.end, 400)]
    return [fit.objective / min(losses) - 1]


def search(args: Namespace) -> None:
    """Short samples and constant volatility give the most local minima."""
    designs = {name: design for name, design in DESIGNS.items() if isinstance(design, Process)}
    designs["no dynamics, t(3)"] = Process(ABSOLUTE, (1.0, 0.0, 0.0), 3)
    rows = []
    for name, design in designs.items():
        excess = run_cell(partial(_search_trial, design, 300, 0.05), f"search {name}", args)[:, 0]
        beaten = f"{np.sum(excess > 1e-8)} of {len(excess)}"
        rows.append(
            {"Design": name, "Beaten by the grid": beaten, "Worst excess": f"{max(excess.max(), 0):.0e}"}
        )
    print_table(rows)


def speed(args: Namespace) -> None:
    rows = []
    for name, design in DESIGNS.items():
        data, seconds = design.draw(np.random.default_rng(args.seed), 3000), []
        for _ in range(11):
            start = time.perf_counter()
            qr.caviar(design.formula, data, 0.05, link=design.link)
            seconds.append(time.perf_counter() - start)
        rows.append({"Design": name, "Link": design.link, "Seconds": f"{np.median(seconds):.3f}"})
    print_table(rows)


def published(args: Namespace) -> None:
    """Fit Engle and Manganelli's first 2,892 returns of General Motors, and test on the last 500."""
    if args.file is None:
        raise SystemExit("Name the paper's returns with --file: a CSV file with a column gm.")
    data, rows = pd.read_csv(args.file).rename(columns={"gm": "r"}), []
    for formula, link in ((SLOPES, "linear"), (SQUARE, "square"), (ABSOLUTE, "linear")):
        for tau in (0.05, 0.01):
            fit = qr.caviar(formula, data[:2892], tau, link=link)
            scored = qr.score_forecasts(data.r[2892:], fit.predict(data)[2892:], tau=tau)
            first_row = float(qr.Quantile(tau).rho(data.r[:1].to_numpy() - fit.initial)[0])
            rows.append(
                {
                    "Formula": f"`{formula}`",
                    "tau": tau,
                    "Coefficients": ", ".join(f"{value:.4f}" for value in fit.params),
                    "Loss": f"{fit.objective + first_row:.2f}",
                    "Hits": f"{scored.hit_rate:.1%}",
                    "DQ p-value": f"{scored.coverage_test(method='dq', n_boot=0).pvalue:.4f}",
                }
            )
    print_table(rows)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (coverage, search, speed, published)}
    parser = options(__doc__, samples=1000)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--file", help="the paper's returns")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qr.QregWarning)
    studies[arguments.study](arguments)
