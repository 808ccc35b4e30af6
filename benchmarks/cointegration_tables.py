"""Example 4.1 of Dong, Zhou and Tu (2025) at n = 200, with default settings and no starting values.

python -m benchmarks.cointegration_tables
"""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation import dong

HOMOGENEOUS = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
LOSSES = {"Huber": qr.Huber(1.25), "absolute": qr.Quantile(0.5), "tau = 0.3": qr.Quantile(0.3)}
CELLS = list(product(dong.ERROR_LAWS, LOSSES))
# The errors are half of a standard draw. Table 1's Huber columns fit a cut-off of 1.25 on the draw's scale.
LOSSES["Huber, c/2"] = qr.Huber(0.625)
HALF = 0.5**0.5

#: Table 1 at n = 200: 100 times the MSE, with a column for each of CELLS.
TABLE_1 = {
    "gamma1": [0.589, 0.825, 0.873, 0.648, 0.856, 0.956, 1.135, 1.211, 1.472, 1.712, 1.524, 2.679],
    "theta1[x1]": [0.060, 0.083, 0.090, 0.068, 0.092, 0.099, 0.119, 0.124, 0.155, 0.193, 0.158, 0.285],
    "theta1[x2]": [0.057, 0.078, 0.084, 0.065, 0.087, 0.093, 0.109, 0.114, 0.138, 0.158, 0.135, 0.239],
    "gamma2": [0.062, 0.089, 0.095, 0.068, 0.094, 0.102, 0.111, 0.119, 0.159, 0.180, 0.168, 0.310],
    "theta2[x1]": [0.002, 0.003, 0.003, 0.002, 0.003, 0.003, 0.004, 0.004, 0.005, 0.006, 0.005, 0.010],
    "theta2[x2]": [0.002, 0.003, 0.003, 0.002, 0.003, 0.003, 0.004, 0.004, 0.005, 0.006, 0.005, 0.010],
    "gamma3": [0.103, 0.149, 0.161, 0.118, 0.165, 0.184, 0.182, 0.200, 0.271, 0.286, 0.274, 0.485],
    "theta3[z1]": [0.053, 0.078, 0.087, 0.063, 0.088, 0.094, 0.096, 0.106, 0.148, 0.150, 0.137, 0.260],
    "theta3[z2]": [0.053, 0.079, 0.088, 0.063, 0.088, 0.095, 0.095, 0.105, 0.148, 0.150, 0.137, 0.259],
}
TRUTH_1 = np.array([2, HALF, HALF, 2, HALF, HALF, 1, HALF, HALF])


def cells(args: argparse.Namespace) -> list[tuple[int, str, str]]:
    """Return the paper's column, the errors and the loss for each cell that was asked for."""
    pairs = product(args.errors, args.losses)
    return [(CELLS.index((errors, name.partition(",")[0])), errors, name) for errors, name in pairs]


def homogeneous_trial(errors: str, name: str, rng: np.random.Generator) -> np.ndarray:
    """Return each parameter's error, and then whether its interval covers."""
    warnings.simplefilter("ignore", qr.QregWarning)
    loss = LOSSES[name]
    data = dong.homogeneous(200, errors=errors, tau=getattr(loss, "tau", 0.5), seed=rng)
    # `integrated` only steers the endogeneity warning, which would cost more time than the fit.
    fit = qr.single_index(HOMOGENEOUS, data, loss, integrated=[])
    low, high = fit.conf_int().to_numpy().T
    return np.append(fit.params.to_numpy() - TRUTH_1, (low <= TRUTH_1) & (high >= TRUTH_1))


def example_1(args: argparse.Namespace) -> None:
    errors_rows, coverage_rows, ratios = [], [], []
    for k, errors, name in cells(args):
        outcome = run_cell(partial(homogeneous_trial, errors, name), f"4.1 {errors} {name}", args)
        squares, covered = 100 * outcome[:, :9] ** 2, outcome[:, 9:]
        mse, paper = squares.mean(axis=0), np.array([row[k] for row in TABLE_1.values()])
        ratios += [
            (ours / theirs, errors, name, term)
            for ours, theirs, term in zip(mse, paper, TABLE_1, strict=True)
        ]
        labels = {"errors": errors, "loss": name}
        pairs = [
            f"{ours:.{3 + (ours < 0.02)}f} / {theirs:.3f}" for ours, theirs in zip(mse, paper, strict=True)
        ]
        noise = (squares.std(axis=0) / mse).max() / np.sqrt(len(squares))
        errors_rows.append(labels | dict(zip(TABLE_1, pairs, strict=True)) | {"MC error": f"{noise:.0%}"})
        coverage_rows.append(
            labels | {term: percent(hits) for term, hits in zip(TABLE_1, covered.T, strict=True)}
        )
    print("100 x MSE, ours / the paper's, with the row's largest relative Monte Carlo error\n")
    print_table(errors_rows)
    print(
        "Ratios above 1.25:", [(f"{ratio:.2f}", *rest) for ratio, *rest in ratios if ratio > 1.25] or "none"
    )
    print(f"Mean ratio {np.mean([each[0] for each in ratios]):.3f}, largest {max(ratios)[0]:.3f}\n")
    print("Coverage of 95% intervals\n")
    print_table(coverage_rows)


if __name__ == "__main__":
    parser = options(__doc__, 1000)
    parser.add_argument("--losses", nargs="+", choices=list(LOSSES), default=list(LOSSES)[:3])
    parser.add_argument("--errors", nargs="+", choices=dong.ERROR_LAWS, default=dong.ERROR_LAWS)
    example_1(parser.parse_args())
