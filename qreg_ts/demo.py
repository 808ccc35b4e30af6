"""A tour of the package on its bundled data: ``python -m qreg_ts.demo [FOLDER]``."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import qreg_ts as qr
from qreg_ts import datasets

__all__: list[str] = []
_Figures = Iterator[tuple[str, Any]]


def _quantiles() -> _Figures:
    """Quantile regression with HAC errors: hospital admissions in Hong Kong"""
    data, formula = datasets.load_hong_kong(), "admissions ~ L(admissions) + so2 + no2"
    process = qr.rq(formula, data, tau=[0.1, 0.5, 0.9], cov_type="hac")
    print(process.summary(), process.test_equal_slopes(), sep="\n")
    yield "quantiles", qr.rq(formula, data, tau=[k / 20 for k in range(1, 20)], cov_type="hac").plot()


def _constraints() -> _Figures:
    """Inference under inequality constraints: no pollutant can lower admissions"""
    formula, rules = "admissions ~ L(admissions) + so2 + no2", ["so2 >= 0", "no2 >= 0"]
    fit = qr.rq(formula, datasets.load_hong_kong(), constraints=rules, seed=0)
    print(fit.summary(), fit.test("no2 = 0", method="lr"), sep="\n")
    yield from ()


def _breaks() -> _Figures:
    """Structural change during 1995: in the mean, in a low quantile, and jointly over quantiles"""
    data, formula = datasets.load_hong_kong().loc["1995"], "admissions ~ so2 + no2 + dust"
    print(qr.mreg(formula, data, loss=qr.LeastSquares()).break_test(block_size=20, seed=0).summary())
    process = qr.rq(formula, data, tau=[0.2, 0.5, 0.8], seed=0)
    low = process[0.2].break_test()
    print(f"tau = 0.2: {low}\njointly:   {process.break_test()}")
    yield "breaks", low.plot()


def _auctions() -> _Figures:
    """Non-crossing quantiles and bidders' values: two-bidder timber auctions of 1979"""
    bids = datasets.load_timber(bidders=2, years=1979)
    fit = qr.first_price("I(bid / volume) ~ I(appraisal / volume)", bids, degree=4)
    print(fit.summary(tau=0.5))
    yield "auctions", fit.plot()


def _thresholds() -> _Figures:
    """Threshold quantile autoregression: returns on the Shanghai Composite"""
    fit = qr.tqar("ret ~ L(ret, 1:3)", datasets.load_sse(), threshold="L(ret, 1)")
    print(fit.summary(tau=0.5))
    yield "thresholds", fit.plot()


def _cointegration() -> _Figures:
    """Single-index cointegration, on simulated data"""
    formula = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
    fit = qr.single_index(formula, qr.simulation.dong.homogeneous(200, seed=0))
    print(fit.summary())
    yield "cointegration", fit.plot()


def _backtest() -> _Figures:
    """Out of sample: forecasts of the 90% quantile of admissions"""
    formula = "admissions ~ L(admissions) + season()"
    scored = qr.backtest(lambda train: qr.rq(formula, train, tau=0.9), datasets.load_hong_kong(), window=365)
    print(scored.summary())
    yield "backtest", scored.plot()


def _main() -> None:
    import matplotlib

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("demo_output"), help="for the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    matplotlib.use("Agg")
    for category in (qr.NonUniqueWarning, qr.InferenceWarning):
        warnings.simplefilter("ignore", category)  # The summaries repeat them.
    print("The solvers are compiled on first use, so the first run pauses several times.")
    for section in (_quantiles, _constraints, _breaks, _auctions, _thresholds, _cointegration, _backtest):
        print(f"\n## {section.__doc__}\n", flush=True)
        for name, figure in section():
            figure.savefig(folder / f"{name}.png", dpi=120)
            print(f"Saved {folder / name}.png", flush=True)


if __name__ == "__main__":
    _main()
