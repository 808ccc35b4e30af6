"""Examples 4.1 and 4.2 of Dong, Zhou and Tu (2025) at n = 200, with default settings and no starting values.

python -m benchmarks.cointegration_tables --example 4.1
python -m benchmarks.cointegration_tables --example 4.2 --samples 200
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
INTEGRABLE = "y ~ 0 + index(x1, x2, link='normal_pdf') + index(z1, z2)"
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
#: Table 2 at n = 200 and sigma = 1: 10 times the MSE.
TABLE_2 = {
    "gamma1": [0.237, 0.364, 0.297, 0.290, 0.385, 0.333, 0.455, 0.482, 0.495, 0.708, 0.603, 0.830],
    "gamma2": [0.004, 0.005, 0.005, 0.004, 0.005, 0.005, 0.006, 0.007, 0.008, 0.009, 0.008, 0.013],
}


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


def integrable_trial(errors: str, name: str, sigma: float, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    loss = LOSSES[name]
    data = dong.integrable(200, errors=errors, tau=getattr(loss, "tau", 0.5), sigma=sigma, seed=rng)
    fit = qr.single_index(INTEGRABLE, data, loss, integrated=[])
    told = qr.single_index(INTEGRABLE, data, loss, start=[[HALF, HALF], None], n_starts=0)
    low, high = fit.conf_int().loc["gamma1"]
    return [fit.objective <= told.objective * (1 + 1e-9), *(fit.gamma - [2, 1]), low <= 2 <= high]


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


def example_2(args: argparse.Namespace) -> None:
    rows, reached = [], []
    for k, errors, name in cells(args):
        outcome = run_cell(partial(integrable_trial, errors, name, args.sigma), f"4.2 {errors} {name}", args)
        reached.append(outcome[:, 0])
        row = {"errors": errors, "loss": name, "loss no larger": percent(outcome[:, 0])}
        for term, misses in zip(TABLE_2, outcome[:, 1:3].T, strict=True):
            row[term] = f"{10 * np.mean(misses**2):.3g}" + f" / {TABLE_2[term][k]}" * (args.sigma == 1)
        rows.append(row | {"median error of gamma1": f"{np.median(np.abs(outcome[:, 1])):.2f}"})
        rows[-1]["coverage of gamma1"] = percent(outcome[:, 3])
    print(
        "Samples with a loss no larger than a fit's that starts at the truth; 10 x MSE, ours / the paper's\n"
    )
    print_table(rows)
    print(f"In all: {int(np.sum(reached)):,} of {np.size(reached):,}")


if __name__ == "__main__":
    parser = options(__doc__, 1000)
    parser.add_argument("--example", choices=["4.1", "4.2"], default="4.1")
    parser.add_argument("--losses", nargs="+", choices=list(LOSSES), default=list(LOSSES)[:3])
    parser.add_argument("--errors", nargs="+", choices=dong.ERROR_LAWS, default=dong.ERROR_LAWS)
    parser.add_argument("--sigma", type=float, default=1.0, help="the noise in example 4.2")
    arguments = parser.parse_args()
    (example_1 if arguments.example == "4.1" else example_2)(arguments)
