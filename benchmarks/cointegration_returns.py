"""Out-of-sample pseudo R-squared for the equity premium, beside Tables 3 and 4 of Dong, Zhou and Tu (2025).

python -m benchmarks.cointegration_returns --tables 3 --windows 360 --losses squared
python -m benchmarks.cointegration_returns --tables 3 --windows 360 --losses squared --cases B --undivided
python -m benchmarks.cointegration_returns --refit-every 12

It needs the Welch-Goyal data. Both tables with monthly refits, as in the paper, take some 50,000 fits.
"""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from qreg_ts.datasets import load_welch_goyal

CASES = {"A": "L(bm), L(lty)", "B": "L(dp), L(tms)"}
LINKS = ("linear", "hermite")
WINDOWS = (120, 240, 360)
# The paper's Huber loss, with c = 1.25, is the squared loss on returns that are never as large as 125%.
LOSSES = {"squared": qr.LeastSquares(), "absolute": qr.Quantile(0.5)}

#: Table 3, in percent, by case and first link. Each row is a window. Its pairs are the squared and absolute
#: loss, for 1927-2005 with a linear and a Hermite second link, and then for 1952-2005.
TABLE_3 = {
    ("A", "linear"): [
        [3.06, 3.19, 0.80, 0.36, -2.74, 0.14, -2.48, 0.33],
        [6.58, 3.26, 3.48, 1.02, 1.62, 0.63, 3.07, -0.72],
        [6.57, 0.76, 3.21, 0.48, 1.77, -3.31, 3.30, 1.18],
    ],
    ("A", "hermite"): [
        [0.69, 0.14, 0.53, 0.35, -1.67, 0.08, -0.46, 0.37],
        [2.34, 1.13, 0.47, 0.28, 1.99, -0.24, 0.07, 0.12],
        [5.52, 0.64, 0.74, 0.36, 4.75, 1.35, 0.51, 0.23],
    ],
    ("B", "linear"): [
        [-4.73, -3.60, 4.53, 1.05, -3.06, -2.63, 2.28, 1.54],
        [-7.58, -4.51, 9.67, 2.26, -5.80, -3.51, 6.70, 1.68],
        [-6.65, -3.78, 10.7, 4.35, -7.48, -3.79, 8.91, 2.99],
    ],
    ("B", "hermite"): [
        [2.15, 2.39, 5.53, 1.35, -0.41, 2.58, 2.63, 0.94],
        [8.75, 3.40, 10.0, 2.56, 7.56, 1.99, 6.12, 0.69],
        [8.48, 3.53, 10.8, 3.91, 6.18, 1.58, 10.2, 1.97],
    ],
}
TAUS = (0.05, 0.1, 0.3, 0.7, 0.9, 0.95)
#: Table 4 at those levels, for case B, 1927-2005 and a window of 360, by first and second link.
TABLE_4 = {
    ("linear", "linear"): [0.30, 3.05, -1.00, -7.14, -13.7, -18.3],
    ("hermite", "linear"): [4.40, 4.40, 6.10, 2.71, 6.50, 5.82],
    ("linear", "hermite"): [4.74, 4.94, 6.40, 4.33, 5.64, 4.49],
    ("hermite", "hermite"): [4.48, 5.14, 5.58, 4.98, 5.50, 3.61],
}


def undivided_premium(data: pd.DataFrame) -> pd.Series:
    """Return the log premium as it would be if a whole year's dividends were counted in each month."""
    dividend_yield = np.exp(data["dp"])
    return np.log((1 + data["premium"]) * (1 + dividend_yield) / (1 + dividend_yield / 12))


def scores(
    case: str, links: tuple[str, str], window: int, loss: qr.Loss, args: argparse.Namespace
) -> list[str]:
    """Return the pseudo R-squared in percent, for the sample from 1927 and for that from 1952."""
    formula = (
        f"premium ~ {args.intercept} + index({CASES[case]}, link='{links[0]}') "
        f"+ index(L(infl), L(svar), link='{links[1]}')"
    )
    formula = formula.replace("L(", "I(") if args.unlagged else formula
    fit = partial(qr.single_index, formula, loss=loss)
    result = qr.backtest(fit, args.data, window, refit_every=args.refit_every, n_jobs=args.jobs)
    # Rolling windows that start in 1952 or later are among those that were fitted already.
    later = pd.Timestamp("1952-01-01") + pd.DateOffset(months=window)
    shares = [result.losses[first:].sum() / result.constant_losses[first:].sum() for first in (None, later)]
    return [f"{100 * (1 - share):.1f}" if share < 11 else "< -1000" for share in shares]


def table_3(args: argparse.Namespace) -> None:
    rows = []
    for case, first, second, window in product(args.cases, LINKS, LINKS, args.windows):
        row = {"case": case, "links": f"{first}, {second}", "window": window}
        paper = TABLE_3[case, first][WINDOWS.index(window)][2 * LINKS.index(second) :]
        for name in args.losses:
            k, loss = list(LOSSES).index(name), LOSSES[name]
            whole, later = scores(case, (first, second), window, loss, args)
            row |= {f"{name}, 1927": f"{whole} / {paper[k]}", f"{name}, 1952": f"{later} / {paper[4 + k]}"}
        rows.append(row)
    print_table(rows)


def table_4(args: argparse.Namespace) -> None:
    rows = []
    for links, paper in TABLE_4.items():
        ours = [scores("B", links, 360, qr.Quantile(tau), args)[0] for tau in TAUS]
        cells = {f"tau = {tau}": f"{a} / {b}" for tau, a, b in zip(TAUS, ours, paper, strict=True)}
        rows.append({"links": ", ".join(links)} | cells)
    print_table(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit-every", type=int, default=1, help="months between fits")
    parser.add_argument("--intercept", choices=["0", "1"], default="0", help="the paper's model has none")
    parser.add_argument("--tables", nargs="+", choices=["3", "4"], default=["3", "4"])
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES), help="in table 3")
    parser.add_argument("--windows", nargs="+", type=int, choices=WINDOWS, default=WINDOWS, help="in table 3")
    parser.add_argument("--losses", nargs="+", choices=list(LOSSES), default=list(LOSSES), help="in table 3")
    parser.add_argument("--unlagged", action="store_true", help="use same-month predictors: not forecasts")
    parser.add_argument("--undivided", action="store_true", help="count a year's dividends each month")
    parser.add_argument("--jobs", type=int, default=None)
    arguments = parser.parse_args()
    arguments.data = load_welch_goyal().loc["1927":"2005"]
    if arguments.undivided:
        arguments.data = arguments.data.assign(premium=undivided_premium)
    warnings.simplefilter("ignore", qr.QregWarning)
    print("Pseudo R-squared in percent, ours / the paper's\n")
    for table in arguments.tables:
        (table_3 if table == "3" else table_4)(arguments)
