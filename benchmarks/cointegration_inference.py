"""Size and coverage beyond the paper's designs: endogeneity, dependent errors, absent indices, comparisons.

python -m benchmarks.cointegration_inference
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.forecasting import compare_backtests
from qreg_ts.losses import Loss
from qreg_ts.simulation import dong

LOSSES = {"median": qr.Quantile(0.5), "least squares": qr.LeastSquares()}
FORMULA = "y ~ index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
QUICK = {"n_starts": 1, "n_directions": 32}
TRUTH = {"gamma1": 2, "gamma2": 2, "theta2[x1]": 0.5**0.5, "gamma3": 1}
#: The errors of each design, and the options of its fit.
DESIGNS = {
    "independent": ("independent", {}),
    "endogenous": ("endogenous", {}),
    "endogenous, leads_lags=1": ("endogenous", {"leads_lags": 1}),
    "AR(0.5)": ("serial", {}),
    "AR(0.5), hac": ("serial", {"cov_type": "hac"}),
    "heteroscedastic": ("heteroscedastic", {}),
    "heteroscedastic, ker": ("heteroscedastic", {"cov_type": "ker"}),
}


def draw(rng: np.random.Generator, n: int, errors: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return example 4.1 with other errors, and those errors."""
    data = dong.homogeneous(n, endogeneity=0.8 * (errors == "endogenous"), seed=rng)
    u, v = (data.x1 + data.x2) / 2**0.5, (data.z1 + data.z2) / 2**0.5
    signal = 2 * u + 2 * u**2 + v
    noise = data.y - signal
    if errors == "serial":
        noise[:] = lfilter([1.0], [1.0, -0.5], noise)
    if errors == "heteroscedastic":
        noise *= 0.3 + 0.6 * v.abs()
    return data.assign(y=signal + noise), noise


def covers(n: int, design: str, loss: Loss, rng: np.random.Generator) -> list[bool]:
    warnings.simplefilter("ignore", qr.QregWarning)
    errors, settings = DESIGNS[design]
    # The search is examined elsewhere. Starting at the truth leaves time for more samples.
    settings = settings | {"integrated": ["x1", "x2"], "start": [None, [1, 1], None], "n_starts": 0}
    fit = qr.single_index(FORMULA, draw(rng, n, errors)[0], loss, **settings)
    bounds, pvalue = fit.conf_int(), fit.test_endogeneity().pvalue
    return [*(bounds[0][name] <= value <= bounds[1][name] for name, value in TRUTH.items()), pvalue < 0.05]


def finds_absent_index(design: str, link: str, loss: Loss, rng: np.random.Generator) -> list[bool]:
    warnings.simplefilter("ignore", qr.QregWarning)
    errors, settings = DESIGNS[design]
    data, noise = draw(rng, 200, errors)
    formula = f"y ~ index(x1, x2, link='{link}') + z1"
    fit = qr.single_index(formula, data.assign(y=data.z1 + noise), loss, integrated=[], **QUICK, **settings)
    names = list(fit.gamma.index)
    test = fit.test([f"{name} = 0" for name in names], n_boot=399, seed=rng)
    return [test.pvalue <= 0.05, abs(fit.tvalues[names[0]]) > 1.96]


def compares(rng: np.random.Generator) -> list[bool]:
    """Two models are equally good by symmetry, and the constant is worse."""
    a, b, e = rng.normal(size=(3, 350))
    data = pd.DataFrame({"a": a, "b": b, "y": np.append(0, a + b)[:-1] + e})
    tests = {
        name: qr.backtest(partial(qr.rq, f"y ~ L({name})"), data, 100, refit_every=25) for name in ("a", "b")
    }
    result = compare_backtests(tests, n_boot=300, seed=rng)
    return ["a" in result.included, {"a", "b"} <= set(result.included), "constant" in result.excluded]


def coverage_table(args: argparse.Namespace) -> None:
    rows = []
    for n, designs in ((200, list(DESIGNS)), (800, ["endogenous, leads_lags=1", "AR(0.5), hac"])):
        for design in designs:
            for name, loss in LOSSES.items():
                hits = run_cell(partial(covers, n, design, loss), f"{n} {design} {name}", args)
                columns = zip([*TRUTH, "endogeneity found"], hits.T, strict=True)
                rows.append(
                    {"n": n, "errors": design, "loss": name} | {key: percent(hit) for key, hit in columns}
                )
    print("Coverage of 95% intervals, and rejections by the endogeneity test at 5%\n")
    print_table(rows)


def absence_table(args: argparse.Namespace) -> None:
    cells = [("independent", link, LOSSES["median"]) for link in ("square", "hermite")]
    cells += [("independent", "normal_pdf", qr.Quantile(0.1))]
    cells += [("heteroscedastic, ker", "normal_pdf", LOSSES["least squares"])]
    cells += [("AR(0.5), hac", "square", loss) for loss in LOSSES.values()]
    rows = []
    for design, link, loss in cells:
        hits = run_cell(partial(finds_absent_index, design, link, loss), f"{design} {link} {loss}", args)
        labels = {"errors": design, "link": link, "loss": repr(loss)}
        rows.append(labels | {"sup-score test": percent(hits[:, 0]), "t ratio": percent(hits[:, 1])})
    print("Rejections at 5% of the true null that an index is absent, n = 200\n")
    print_table(rows)


def comparison_table(args: argparse.Namespace) -> None:
    hits = run_cell(compares, "comparison", args)
    print("The 90% model confidence set, 250 forecasts\n")
    labels = ["holds a given best model", "holds both", "drops the constant"]
    print_table([{label: percent(hit) for label, hit in zip(labels, hits.T, strict=True)}])


TABLES = {"coverage": coverage_table, "absence": absence_table, "comparison": comparison_table}

if __name__ == "__main__":
    parser = options(__doc__, 500)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    arguments = parser.parse_args()
    for table in arguments.tables:
        TABLES[table](arguments)
