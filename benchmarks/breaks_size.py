"""Size of the tests for structural change, beside Wu and Zhou's (2018) Tables 1 to 3."""

import warnings
from functools import partial

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation import wu_zhou

SIZES, LEVELS, DRAWS = [300, 600], (0.05, 0.1), 199
# For each model: the rates at 5% and 10% with n = 300, and then with n = 600.
PAPER = {
    qr.Huber(1.5): {
        "I": [4.25, 11.55, 4.35, 11],
        "II": [4.45, 10.35, 4.55, 9.95],
        "II'": [4.1, 10.35, 4.75, 10.3],
        "II*": [4.05, 9.95, 5.2, 10.75],
        "III": [4.3, 10.55, 4.95, 10.85],
        "IV": [3.15, 8, 5.1, 10.85],
    },
    qr.Lq(1.5): {
        "I": [5.3, 13.05, 4.8, 11.55],
        "II": [3.85, 9.8, 4.25, 10.4],
        "II'": [4.35, 10.3, 4.7, 10.2],
        "II*": [3.7, 9.25, 4.2, 10.05],
        "III": [4.3, 10.85, 4.65, 10.3],
        "IV": [3.9, 8.75, 4.75, 10.25],
    },
    qr.LeastSquares(): {
        "I": [5.55, 13.2, 5.35, 12.25],
        "II": [4.8, 12.05, 5.2, 11.6],
        "II'": [5.65, 12.35, 4.8, 10.9],
        "II*": [4.9, 11.7, 4.2, 10.65],
        "III": [3.95, 10.6, 4.45, 10.15],
        "IV": [3.15, 7.95, 4.4, 9.6],
    },
    qr.Quantile(0.5): {
        "I": [4.8, 14.05, 4.1, 10.9],
        "II": [4.05, 11.35, 4.25, 11.1],
        "II'": [4.7, 12.05, 4.25, 10.6],
        "II*": [3.1, 10.1, 3.65, 9.05],
        "III": [4.35, 9.2, 5.2, 10.3],
        "IV": [4, 8.55, 4.25, 9.45],
        "AR": [4.05, 9.2, 4.95, 10.85],
    },
    qr.Quantile(0.8): {
        "I": [4.8, 13.45, 4.55, 10.75],
        "II": [4.95, 12.55, 4.35, 9.95],
        "II'": [5.6, 12.3, 4.65, 10.9],
        "II*": [3.6, 10.75, 3.8, 9.65],
        "III": [3.95, 10.2, 4.3, 10.15],
        "IV": [3.65, 10.1, 4.5, 10.2],
        "AR": [4.2, 9.25, 5.55, 10.25],
    },
}
PAPER_SQ = {
    qr.Quantile(0.5): {
        "I": [15, 24.8, 15.65, 24.85],
        "II": [5.55, 10.55, 5.55, 11.45],
        "II'": [5.7, 10.25, 6, 10.8],
        "II*": [4.8, 9.3, 5.9, 11.75],
        "III": [2.25, 4.7, 3.1, 6.15],
        "IV": [9.15, 18.75, 9.5, 19.65],
        "AR": [5.4, 10.45, 4.65, 10.1],
    },
    qr.Quantile(0.8): {
        "I": [11.3, 19.1, 14.9, 24.2],
        "II": [5.15, 10.8, 6.55, 12.7],
        "II'": [5.2, 10.8, 6.05, 12.2],
        "II*": [6.75, 12.15, 7.1, 13.3],
        "III": [5.7, 10.8, 6.85, 13.05],
        "IV": [9.05, 17.9, 9.9, 20.2],
        "AR": [3.85, 7.55, 4.85, 9.45],
    },
}


def trial(model: str, n: int, loss: qr.Loss, rng: np.random.Generator) -> list[float]:
    """Return the p-values of the default test, the standardised one and SQ."""
    data = wu_zhou(model, n, loss=loss, seed=rng)  # type: ignore[arg-type]
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        fit = qr.mreg("y ~ .", data, loss=loss, seed=rng)
        test, sq = fit.break_test(n_boot=DRAWS), fit.break_test(method="sq").pvalue if fit.tau else np.nan
    assert test.standardized is not None
    return [test.pvalue, test.standardized.pvalue, sq]


def joint_trial(rng: np.random.Generator) -> float:
    # Model II's error keeps its sign but not its spread over time, so only its centre is constant.
    data = wu_zhou("II", 300, seed=rng)
    fits = [qr.rq("y ~ x", data), qr.mreg("y ~ x", data, loss=qr.LeastSquares())]
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        return qr.break_test(fits, n_boot=DRAWS, seed=rng).pvalue


def beside_paper(loss: qr.Loss, model: str, ours: list[float], paper: list[float]) -> dict[str, str]:
    columns = [f"n = {n}, {level:.0%}" for n in SIZES for level in LEVELS]
    cells = [f"{rate:.1f} [{theirs:g}]" for rate, theirs in zip(ours, paper, strict=True)]
    return {"Loss": repr(loss), "Model": model.replace("*", "\\*"), **dict(zip(columns, cells, strict=True))}


def main() -> None:
    args = options(__doc__, samples=1000).parse_args()
    rows, sq_rows, sizes, papers = [], [], [], []
    for loss, models in PAPER.items():
        for model, paper in models.items():
            cells = [run_cell(partial(trial, model, n, loss), f"{loss!r} {model} {n}", args) for n in SIZES]
            rates = np.array([100 * np.mean(cell <= level, axis=0) for cell in cells for level in LEVELS])
            rows.append(beside_paper(loss, model, list(rates[:, 0]), paper))
            if loss in PAPER_SQ:
                sq_rows.append(beside_paper(loss, model, list(rates[:, 2]), PAPER_SQ[loss][model]))
            sizes.append(rates[:, :2].T)
            papers.append(paper)
    print_table(rows)
    print_table(sq_rows)
    nominal = 100 * np.tile(LEVELS, len(SIZES))
    tests = {
        "Default": np.array(sizes)[:, 0],
        "Standardised": np.array(sizes)[:, 1],
        "Paper": np.array(papers),
    }
    for name, found in tests.items():
        least, most, error = found[:, ::2].min(), found[:, ::2].max(), np.abs(found - nominal).mean()
        print(f"{name}: {least:.1f} to {most:.1f} at 5%; mean absolute error over both levels {error:.2f}")
    joint = run_cell(joint_trial, "joint", args)
    print("Median and mean jointly, model II:", *(percent(joint <= level) for level in LEVELS))


if __name__ == "__main__":
    main()
