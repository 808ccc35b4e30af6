"""Example 4.2 of Dong, Zhou and Tu (2025): the whole of Table 2, with the intervals' coverage and power.

python -m benchmarks.cointegration_integrable
python -m benchmarks.cointegration_integrable --check-search --samples 200
"""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.cointegration_tables import CELLS, HALF, LOSSES
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.simulation import dong

INTEGRABLE = "y ~ 0 + index(x1, x2, link='normal_pdf') + index(z1, z2)"
TRUTH = {
    "gamma1": 2,
    "theta1[x1]": HALF,
    "theta1[x2]": HALF,
    "gamma2": 1,
    "theta2[z1]": HALF,
    "theta2[z2]": HALF,
}
#: Ten times the MSE, by sigma and n, with a row for each parameter and a column for each of CELLS.
TABLE_2 = {
    (1, 50): [
        [0.658, 0.928, 0.670, 0.780, 1.054, 0.734, 1.150, 1.270, 0.967, 1.734, 1.612, 1.843],
        [0.123, 0.136, 0.121, 0.145, 0.158, 0.137, 0.213, 0.185, 0.184, 0.311, 0.232, 0.247],
        [0.124, 0.135, 0.124, 0.149, 0.159, 0.135, 0.222, 0.189, 0.186, 0.327, 0.230, 0.248],
        [0.017, 0.025, 0.024, 0.019, 0.026, 0.026, 0.030, 0.032, 0.038, 0.050, 0.044, 0.073],
        [0.011, 0.017, 0.016, 0.014, 0.018, 0.018, 0.020, 0.020, 0.025, 0.032, 0.028, 0.047],
        [0.011, 0.017, 0.016, 0.014, 0.018, 0.018, 0.020, 0.021, 0.025, 0.032, 0.028, 0.047],
    ],
    (1, 200): [
        [0.237, 0.364, 0.297, 0.290, 0.385, 0.333, 0.455, 0.482, 0.495, 0.708, 0.603, 0.830],
        [0.018, 0.026, 0.026, 0.023, 0.030, 0.030, 0.032, 0.034, 0.039, 0.048, 0.041, 0.064],
        [0.018, 0.026, 0.025, 0.023, 0.029, 0.030, 0.032, 0.034, 0.040, 0.050, 0.042, 0.064],
        [0.004, 0.005, 0.005, 0.004, 0.005, 0.005, 0.006, 0.007, 0.008, 0.009, 0.008, 0.013],
        [0.002, 0.003, 0.004, 0.003, 0.004, 0.004, 0.004, 0.004, 0.006, 0.006, 0.005, 0.010],
        [0.002, 0.003, 0.004, 0.003, 0.004, 0.004, 0.004, 0.005, 0.006, 0.006, 0.005, 0.010],
    ],
    (2, 50): [
        [2.329, 3.288, 2.361, 2.694, 3.580, 2.680, 3.993, 4.317, 3.362, 6.277, 5.500, 5.290],
        [0.367, 0.341, 0.276, 0.407, 0.357, 0.292, 0.518, 0.416, 0.346, 0.558, 0.437, 0.390],
        [0.384, 0.340, 0.265, 0.435, 0.364, 0.293, 0.537, 0.408, 0.337, 0.592, 0.425, 0.373],
        [0.064, 0.093, 0.089, 0.077, 0.105, 0.108, 0.114, 0.125, 0.145, 0.184, 0.167, 0.247],
        [0.045, 0.064, 0.063, 0.052, 0.070, 0.067, 0.072, 0.077, 0.100, 0.128, 0.112, 0.172],
        [0.045, 0.064, 0.062, 0.052, 0.070, 0.069, 0.072, 0.078, 0.101, 0.127, 0.112, 0.169],
    ],
    (2, 200): [
        [0.974, 1.404, 1.099, 1.158, 1.566, 1.286, 1.631, 1.770, 1.814, 2.644, 2.285, 2.939],
        [0.075, 0.094, 0.088, 0.086, 0.102, 0.096, 0.120, 0.116, 0.129, 0.169, 0.134, 0.173],
        [0.078, 0.100, 0.089, 0.089, 0.100, 0.097, 0.120, 0.120, 0.131, 0.171, 0.138, 0.176],
        [0.015, 0.021, 0.020, 0.017, 0.024, 0.020, 0.024, 0.026, 0.029, 0.037, 0.033, 0.048],
        [0.010, 0.015, 0.015, 0.011, 0.015, 0.017, 0.017, 0.019, 0.024, 0.026, 0.023, 0.039],
        [0.010, 0.014, 0.015, 0.011, 0.015, 0.017, 0.017, 0.019, 0.025, 0.026, 0.024, 0.039],
    ],
}


def draw(n: int, sigma: int, errors: str, loss: qr.Loss, rng: np.random.Generator) -> pd.DataFrame:
    warnings.simplefilter("ignore", qr.QregWarning)
    return dong.integrable(n, errors=errors, tau=getattr(loss, "tau", 0.5), sigma=sigma, seed=rng)


def trial(n: int, sigma: int, errors: str, loss: qr.Loss, rng: np.random.Generator) -> list[np.ndarray]:
    """Return the estimates, their default bounds and their Wald bounds."""
    # `integrated` only steers the endogeneity warning, which would cost more time than the fit.
    fit = qr.single_index(INTEGRABLE, draw(n, sigma, errors, loss, rng), loss, integrated=[])
    return [fit.params.to_numpy(), *fit.conf_int().to_numpy().T, *fit.conf_int(method="wald").to_numpy().T]


def reaches_optimum(errors: str, loss: qr.Loss, rng: np.random.Generator) -> bool:
    data = draw(200, 1, errors, loss, rng)
    told = qr.single_index(INTEGRABLE, data, loss, start=[[HALF, HALF], None], n_starts=0)
    return qr.single_index(INTEGRABLE, data, loss).objective <= told.objective * (1 + 1e-9)


def study(sigma: int, n: int, args: argparse.Namespace) -> None:
    truth, accuracy, intervals = np.array(list(TRUTH.values())), [], []
    for (errors, name), paper in zip(CELLS, np.transpose(TABLE_2[sigma, n]), strict=True):
        outcome = run_cell(
            partial(trial, n, sigma, errors, LOSSES[name]), f"{sigma} {n} {errors} {name}", args
        )
        estimates, low, high, wald_low, wald_high = outcome.transpose(1, 0, 2)
        labels, mse = {"errors": errors, "loss": name}, 10 * np.mean((estimates - truth) ** 2, axis=0)
        pairs = [f"{ours:.3g} / {theirs:.3f}" for ours, theirs in zip(mse, paper, strict=True)]
        accuracy.append(labels | dict(zip(TRUTH, pairs, strict=True)))
        covered = 100 * np.mean((low <= truth) & (truth <= high), axis=0)
        by_wald = 100 * np.mean((wald_low <= truth) & (truth <= wald_high), axis=0)
        row = labels | {term: f"{rate:.1f}" for term, rate in zip(TRUTH, covered, strict=True)}
        row["theta1, Wald"] = f"{by_wald[1]:.1f}, {by_wald[2]:.1f}"
        row["length, Wald's"] = (
            f"{np.median((high - low)[:, 2]):.2f}, {np.median((wald_high - wald_low)[:, 2]):.2f}"
        )
        intervals.append(row | {"power": f"{100 * np.mean(low[:, 2] > 0):.0f}"})
    print(f"sigma = {sigma}, n = {n}: 10 x MSE, ours / the paper's\n")
    print_table(accuracy)
    print(
        "Coverage of 95% intervals; for theta1[x2], their median length and how often they lie above zero\n"
    )
    print_table(intervals)


if __name__ == "__main__":
    parser = options(__doc__, 1000)
    parser.add_argument("--rows", nargs="+", type=int, choices=[50, 200], default=[200, 50])
    parser.add_argument("--check-search", action="store_true", help="compare with fits started at the truth")
    arguments = parser.parse_args()
    if arguments.check_search:
        reached = [
            run_cell(partial(reaches_optimum, errors, LOSSES[name]), f"{errors} {name}", arguments)
            for errors, name in CELLS
        ]
        print(
            f"A loss no larger than from the truth: {int(np.sum(reached)):,} of {np.size(reached):,} samples"
        )
    else:
        for rows, noise in product(arguments.rows, (2, 1)):
            study(noise, rows, arguments)
