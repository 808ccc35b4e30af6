"""Coverage and size of the covariances that do not use the score test, with n = 800."""

import warnings
from functools import partial

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.autoregressions import centred_ar1

N = 800
MEDIAN = qr.Quantile(0.5)
# The AR(1) coefficient of the regressor and the errors, the method, and the loss.
CELLS = [
    *((0.0, method, MEDIAN) for method in ("iid", "nid", "ker", "boot", "rank")),
    *((0.5, method, MEDIAN) for method in ("nid", "block", "cluster")),
    (0.5, "block", qr.Quantile(0.9)),
]


def trial(rho: float, method: str, loss: qr.Loss, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    x, error = (centred_ar1(np.full(N, rho), rng, each) for each in (MEDIAN, loss))
    data = {"y": 1 + x + error, "x": x, "stretch": np.arange(N) // 20}
    settings = {"cov_type": "iid" if method == "rank" else method, "seed": rng}
    settings["cov_kwds"] = {"groups": "stretch"} if method == "cluster" else None
    fit = qr.mreg("y ~ x", data, loss=loss, **settings)
    covered = (fit.conf_int(method="rank" if method == "rank" else None) - 1).prod(axis=1) <= 0
    if method == "rank":
        return [*covered, np.nan, np.nan]
    equal = np.nan
    if loss == MEDIAN and method not in ("boot", "block"):
        equal = qr.rq("y ~ x", data, tau=[0.25, 0.5, 0.75], **settings).test_equal_slopes().pvalue <= 0.05
    return [*covered, fit.test(["Intercept = 1", "x = 1"]).pvalue <= 0.05, equal]


def main() -> None:
    parser = options(__doc__, samples=1000)
    parser.add_argument("--methods", nargs="+", choices=sorted({cell[1] for cell in CELLS}))
    args, rows = parser.parse_args(), []
    for rho, method, loss in CELLS:
        if args.methods and method not in args.methods:
            continue
        hits = run_cell(partial(trial, rho, method, loss), f"{rho} {method} {loss!r}", args).T
        columns = zip(["Intercept", "Slope", "Joint Wald size", "Equal-slopes size"], hits, strict=True)
        rates = {name: percent(each) for name, each in columns if np.isfinite(each).all()}
        rows.append({"AR(1)": str(rho), "Method": method, "Loss": repr(loss), **rates})
    print_table(rows)


if __name__ == "__main__":
    main()
