"""Size, coverage and power under inequality constraints, beside Sun and Zhou's Table 1 and Figure 1."""

import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.simulation import sun_zhou
from qreg_ts.support.types import Array

RULES = ["Intercept >= 0", "x >= 0"]
METHODS = [None, "wald", "lr", "rank"]
NAMES = ["Default", "Wald", "LR", "Rank"]
DRAWS = {"n_boot": 499}
# The sizes of LR and the rank test, and the coverage of a binding and a loose slope, all at 5%. Each has
# n = 400 and then 800, at tau = 0.5 and 0.8.
PAPER = {
    "i": [[5.3, 4.9, 5.3, 5.5], [5.4, 6.1, 4.7, 6.3], [95.6, 96.0, 95.8, 95.4], [93.6, 92.6, 94.5, 93.0]],
    "ii": [[5.3, 4.4, 4.7, 5.2], [5.6, 5.8, 5.0, 5.2], [95.2, 95.5, 96.6, 95.7], [94.6, 93.7, 94.9, 93.8]],
    "iii": [[5.6, 6.2, 5.0, 6.7], [6.0, 5.7, 5.5, 5.5], [95.2, 95.5, 95.6, 95.8], [94.5, 93.2, 94.6, 93.7]],
}
# The errors, the rows, the level, and the true coefficient of a, whose standard error is about 0.1.
SEVERAL = [
    *(("setting iii", 400, 0.5, a) for a in (0.0, 0.1, 0.25)),
    ("t(3)", 400, 0.5, 0.0),
    ("variance break", 400, 0.8, 0.1),
    ("setting iii", 200, 0.05, 0.0),
]


def pvalues(fit: qr.RegressionResults, null: str | list[str]) -> list[float]:
    return [fit.test(null, method=method).pvalue for method in METHODS]  # type: ignore[arg-type]


def table_trial(setting: str, n: int, tau: float, rng: np.random.Generator) -> list[float]:
    """Return the true slope's p-values: by default, LR and rank where it binds, then where it is loose."""
    data = sun_zhou(setting, n, tau=tau, seed=rng)
    fit = qr.rq("y ~ x", data, tau=tau, constraints=RULES, cov_kwds=DRAWS, time=False, seed=rng)
    tests = [fit.test("x = 0"), fit.test("x = 0", method="lr"), fit.test("x = 0", method="rank")]
    # A constraint this loose plays no part, so the default test is the score test.
    return [test.pvalue for test in [*tests, fit.test("x = 0", method="score")]]


def near_trial(slope: float, rng: np.random.Generator) -> list[bool]:
    data = sun_zhou("iii", 400, slope=slope, seed=rng)
    fit = qr.rq("y ~ x", data, constraints=RULES, cov_kwds=DRAWS, time=False, seed=rng)
    low, high = fit.conf_int(method="projected").loc["x"]
    power = [fit.test("x = 0").pvalue <= 0.05, fit.test("x = 0", method="score").pvalue <= 0.05]
    return [*power, fit.test(f"x = {slope}").pvalue > 0.05, low <= slope <= high]


def several_sample(errors: str, n: int, tau: float, a: float, rng: np.random.Generator) -> pd.DataFrame:
    """Return four regressors, of which c is correlated with a."""
    data = sun_zhou("iii" if errors == "setting iii" else "i", n, tau=tau, seed=rng).rename(
        columns={"x": "a"}
    )
    if errors == "t(3)":
        data["y"] = 1 + stats.t.ppf(stats.norm.cdf(data.y - 1, scale=np.sqrt(4 / 3)), 3)
    if errors == "variance break":
        data["y"] = 1 + (data.y - 1) * np.where(np.arange(n) < n // 2, 0.5, 1.5)
    data["b"], data["d"] = (sun_zhou("i", n, seed=rng).x for _ in range(2))
    data["c"] = 0.8 * data.a + 0.6 * rng.standard_normal(n)
    return data.assign(y=data.y + a * data.a + data.d)


def several_trial(errors: str, n: int, tau: float, a: float, rng: np.random.Generator) -> list[float]:
    """Test three true nulls under four constraints, and measure the interval of c, which has none."""
    rules = ["a >= 0", "b <= 0", "d >= 0", "a + d <= 3"]
    data = several_sample(errors, n, tau, a, rng)
    fit = qr.rq("y ~ a + b + c + d", data, tau, constraints=rules, cov_kwds=DRAWS, time=False, seed=rng)
    others = [fit.test(null).pvalue for null in (f"a = {a}", [f"a = {a}", "b = 0"])]
    low, high = fit.combine("c").conf_int().iloc[0]
    free_low, free_high = fit._bounds(np.eye(5)[[3]], 0.05, "score")[0]
    return [*pvalues(fit, "c = 0"), *others, low <= 0 <= high, high - low, free_high - free_low]


def sizes(found: Array) -> str:
    return f"{100 * np.mean(found <= 0.05):.1f}, {100 * np.mean(found <= 0.1):.1f}"


def main() -> None:
    args = options(__doc__, samples=1000).parse_args()
    warnings.simplefilter("ignore", qr.QregWarning)
    rows = []
    for errors, n, tau, a in SEVERAL:
        cell = run_cell(partial(several_trial, errors, n, tau, a), f"several {errors} {n} {tau} {a}", args).T
        columns = [*(f"c = 0, {name}" for name in NAMES), "a", "a and b"]
        row = {"Errors": errors, "n": n, "tau": str(tau), "True a": str(a)}
        row |= dict(zip(columns, map(sizes, cell), strict=False))
        bounded = np.isfinite(cell[-2:]).all(axis=0)
        ratio = cell[-2, bounded].mean() / cell[-1, bounded].mean()
        rows.append(row | {"Coverage": f"{100 * cell[-3].mean():.1f}", "Length": f"{ratio:.3f}"})
    print_table(rows)

    rows, columns = [], ["Power", "unconstrained", "Coverage", "as published"]
    for slope in (0.05, 0.1, 0.2):
        rates = 100 * run_cell(partial(near_trial, slope), f"near {slope}", args).mean(axis=0)
        rows.append({"Slope": str(slope), **dict(zip(columns, rates.round(1), strict=True))})
    print_table(rows)

    rows = []
    for setting, (k, (n, tau)) in product(PAPER, enumerate(product([400, 800], [0.5, 0.8]))):
        default, lr, rank, loose = run_cell(
            partial(table_trial, setting, n, tau), f"{setting} {n} {tau}", args
        ).T
        ours = [sizes(lr), sizes(rank), *(f"{100 * np.mean(each > 0.05):.1f}" for each in (default, loose))]
        cells = [f"{text} [{paper[k]}]" for text, paper in zip(ours, PAPER[setting], strict=True)]
        row = {"Setting": setting, "n": n, "tau": str(tau), "Default": sizes(default)}
        rows.append(
            row | dict(zip(["LR", "Rank", "Coverage, binding", "Coverage, loose"], cells, strict=True))
        )
    print_table(rows)


if __name__ == "__main__":
    main()
