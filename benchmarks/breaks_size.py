"""Size and power of the tests for structural change, beside Wu and Zhou's (2018) Tables 1 to 3."""

from functools import partial
from itertools import product

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation import wu_zhou
from qreg_ts.support.types import Array

MODELS, SIZES, LEVELS = ["I", "II", "III", "IV"], [300, 600], (0.05, 0.1)
# For each model: the rates at 5% and 10% with n = 300, and then with n = 600.
PAPER = {
    qr.Huber(1.5): [
        [4.25, 11.55, 4.35, 11],
        [4.45, 10.35, 4.55, 9.95],
        [4.3, 10.55, 4.95, 10.85],
        [3.15, 8, 5.1, 10.85],
    ],
    qr.Lq(1.5): [
        [5.3, 13.05, 4.8, 11.55],
        [3.85, 9.8, 4.25, 10.4],
        [4.3, 10.85, 4.65, 10.3],
        [3.9, 8.75, 4.75, 10.25],
    ],
    qr.LeastSquares(): [
        [5.55, 13.2, 5.35, 12.25],
        [4.8, 12.05, 5.2, 11.6],
        [3.95, 10.6, 4.45, 10.15],
        [3.15, 7.95, 4.4, 9.6],
    ],
    qr.Quantile(0.5): [
        [4.8, 14.05, 4.1, 10.9],
        [4.05, 11.35, 4.25, 11.1],
        [4.35, 9.2, 5.2, 10.3],
        [4, 8.55, 4.25, 9.45],
    ],
    qr.Quantile(0.8): [
        [4.8, 13.45, 4.55, 10.75],
        [4.95, 12.55, 4.35, 9.95],
        [3.95, 10.2, 4.3, 10.15],
        [3.65, 10.1, 4.5, 10.2],
    ],
}
# The SQ test at 5%, for each model with n = 300 and 600.
PAPER_SQ = {
    qr.Quantile(0.5): [[15, 15.65], [5.55, 5.55], [2.25, 3.1], [9.15, 9.5]],
    qr.Quantile(0.8): [[11.3, 14.9], [5.15, 6.55], [5.7, 6.85], [9.05, 9.9]],
}


def trial(model: str, n: int, loss: qr.Loss, jump: float, rng: np.random.Generator) -> list[float]:
    fit = qr.mreg("y ~ .", wu_zhou(model, n, loss=loss, jump=jump, seed=rng), loss=loss, seed=rng)
    return [fit.break_test().pvalue, fit.break_test(method="sq").pvalue if fit.tau else np.nan]


def joint_trial(rng: np.random.Generator) -> list[float]:
    # Model II's error keeps its sign but not its spread over time, so only its centre is constant.
    data = wu_zhou("II", 300, seed=rng)
    fits = [qr.rq("y ~ x", data), qr.mreg("y ~ x", data, loss=qr.LeastSquares())]
    return [qr.break_test(fits, seed=rng).pvalue, fits[0].break_test(standardize=True, seed=rng).pvalue]


def rates(pvalues: Array) -> dict[str, str]:
    return {f"{level:.0%}": percent(pvalues <= level) for level in LEVELS}


def main() -> None:
    args = options(__doc__, samples=2000).parse_args()
    rows, errors = [], []
    for loss, (m, model), (k, n) in product(PAPER, enumerate(MODELS), enumerate(SIZES)):
        gradient, sq = run_cell(partial(trial, model, n, loss, 0.0), f"{loss!r} {model} {n}", args).T
        paper = PAPER[loss][m][2 * k : 2 * k + 2]
        row = {
            "Loss": repr(loss),
            "Model": model,
            "n": n,
            **rates(gradient),
            "Paper": "{:g}, {:g}".format(*paper),
        }
        if loss in PAPER_SQ:
            row |= {"SQ 5%": percent(sq <= 0.05), "Paper's SQ": f"{PAPER_SQ[loss][m][k]:g}"}
        rows.append(row)
        errors += [
            (100 * np.mean(gradient <= a) - 100 * a, rate - 100 * a)
            for a, rate in zip(LEVELS, paper, strict=True)
        ]
    print_table(rows)
    print("Mean absolute size error: ours {:.2f}, the paper's {:.2f}\n".format(*np.abs(errors).mean(axis=0)))

    joint, standardised = run_cell(joint_trial, "joint", args).T
    power = run_cell(partial(trial, "II", 300, qr.Quantile(0.5), 0.4), "power", args)[:, 0]
    others = {
        "Size, median and mean jointly": joint,
        "Size, standardize=True": standardised,
        "Power, jump of 0.4": power,
    }
    print_table([{"Model II, n = 300": name, **rates(pvalues)} for name, pvalues in others.items()])


if __name__ == "__main__":
    main()
