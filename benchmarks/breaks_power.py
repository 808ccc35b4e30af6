"""The gradient test's power as a break grows, its size under dependence, and Wu and Zhou's Figure 1."""

import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation import wu_zhou

N, DRAWS, BURN_IN = 200, 199, 100
LOSSES = {
    "median": qr.Quantile(0.5),
    "tau 0.8": qr.Quantile(0.8),
    "tau 0.05": qr.Quantile(0.05),
    "least squares": qr.LeastSquares(),
    "Huber": qr.Huber(1.5),
    "L1.5": qr.Lq(1.5),
    "expectile 0.3": qr.Expectile(0.3),
}
STRETCHES = {"middle third": (1 / 3, 2 / 3), "last fifth": (0.8, 1.0)}
CURVES, JUMPS = ["Huber", "L1.5", "least squares", "median"], [0.0, 0.1, 0.2, 0.3, 0.4]
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "breaks_power.png"


class Shift(NamedTuple):
    """A shift of the intercept within a stretch, in standard deviations of the AR(1) errors."""

    size: float
    stretch: str = "middle third"
    correlation: float = 0.0

    def __str__(self) -> str:
        errors = f"AR({self.correlation:g})" if self.correlation else "iid"
        return f"{self.size:g} sigma, {self.stretch}, {errors}" if self.size else f"none, {errors}"


SHIFTS = [
    *(Shift(0, correlation=correlation) for correlation in (0.0, 0.5, 0.8)),
    *(Shift(size) for size in (1, 2, 5, 10)),
    *(Shift(size, "last fifth") for size in (2, 10, -3)),
    *(Shift(3, stretch, 0.5) for stretch in STRETCHES),
]


def shift_trial(shift: Shift, rng: np.random.Generator) -> list[float]:
    """Return each loss's p-value on one sample, and last the median's with the paper's bootstrap."""
    shocks = rng.standard_normal(N + BURN_IN) * np.sqrt(1 - shift.correlation**2)
    errors, x = lfilter([1], [1, -shift.correlation], shocks)[BURN_IN:], rng.standard_normal(N)
    (start, end), time = STRETCHES[shift.stretch], np.arange(N) / N
    data = pd.DataFrame({"y": 1 + x + shift.size * ((start <= time) & (time < end)) + errors, "x": x})
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        fits = [qr.mreg("y ~ x", data, loss=loss, seed=rng) for loss in LOSSES.values()]
        tests = [fit.break_test(n_boot=DRAWS) for fit in fits]
        return [test.pvalue for test in [*tests, fits[0].break_test(block_size="mv", n_boot=DRAWS)]]


def units_trial(jump: float, rng: np.random.Generator) -> list[float]:
    """Test for a change in the slope of a regressor whose standard deviation is 0.01."""
    x, errors = rng.standard_normal((2, N))
    data = pd.DataFrame({"y": 1 + (1 + jump * (np.arange(N) >= N // 2)) * x + errors, "x": x / 100})
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        test = qr.rq("y ~ x", data).break_test(n_boot=DRAWS, seed=rng)
    assert test.standardized is not None
    return [
        test.pvalue <= 0.05,
        test.standardized.pvalue <= 0.05,
        any("units" in note for note in test.notes),
    ]


def curve_trial(jump: float, rng: np.random.Generator) -> list[float]:
    # The four losses are symmetric, so they share their sample.
    data = wu_zhou("II", 300, jump=jump, seed=rng)
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        fits = [qr.mreg("y ~ x", data, loss=LOSSES[name], seed=rng) for name in CURVES]
        return [fit.break_test(n_boot=DRAWS).pvalue for fit in fits]


def draw_curves(power: pd.DataFrame) -> None:
    from matplotlib import pyplot

    figure, panel = pyplot.subplots(figsize=(6, 3.8), layout="constrained")
    for name, marker in zip(power, "os^d", strict=True):
        panel.plot(power[name], marker=marker, ms=4, lw=1, label=name)
    panel.axhline(10, color="0.4", ls=":", lw=1, label="the level, 10%")
    panel.set(xlabel="jump in the slope", ylabel="percent rejected", ylim=(0, 102))
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False)
    figure.savefig(FIGURE, dpi=110)


def main() -> None:
    args = options(__doc__, samples=1000).parse_args()
    rows, columns = [], [*LOSSES, 'median, "mv"']
    for shift in SHIFTS:
        rates = 100 * np.mean(run_cell(partial(shift_trial, shift), str(shift), args) <= 0.05, axis=0)
        rows.append({"Shift": str(shift), **dict(zip(columns, rates.round(1), strict=True))})
    print_table(rows)

    rows, columns = [], ["As given", "Standardised", "Warned"]
    for jump in (0.0, 1.5):
        found = run_cell(partial(units_trial, jump), f"units {jump}", args).T
        rows.append({"Jump": jump, **dict(zip(columns, map(percent, found), strict=True))})
    print_table(rows)

    pvalues = [run_cell(partial(curve_trial, jump), f"curve {jump}", args) for jump in JUMPS]
    power = pd.DataFrame(100 * np.mean(np.array(pvalues) <= 0.1, axis=1), JUMPS, CURVES).round(1)
    print_table([{"Jump": jump, **power.loc[jump]} for jump in JUMPS])
    draw_curves(power)


if __name__ == "__main__":
    main()
