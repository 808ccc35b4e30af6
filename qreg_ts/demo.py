"""A tour of the package on real data, as one HTML report: ``python -m qreg_ts.demo [FOLDER]``."""

import argparse
import base64
import html
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

import qreg_ts as qr
from qreg_ts import datasets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qreg_ts.reporting.comparison import ComparisonTable

__all__: list[str] = []
_Item: TypeAlias = "qr.Summary | qr.TestResult | ComparisonTable | pd.DataFrame | Figure"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
td, th { padding: 0.1em 0.7em; text-align: right; border: 0 } tr > :first-child { text-align: left }
caption { font-weight: bold; text-align: left } h2 { margin-top: 2em; border-top: 1px solid #999 }
img { max-width: 100% }
"""


def _macro() -> pd.DataFrame:
    from statsmodels.datasets import macrodata

    data = macrodata.load_pandas().data
    return data.assign(growth=400 * np.log(data["realgdp"]).diff())[1:]


def _quantiles() -> list[_Item]:
    """Quantile regression with the score test: hospital admissions in Hong Kong"""
    data, formula = datasets.load_hong_kong(), "admissions ~ L(admissions) + so2 + no2"
    process = qr.rq(formula, data, tau=[0.05, 0.5, 0.95], cov_type="hac")
    tests = [process.test(["so2 = 0", "no2 = 0"]), process.test_equal_slopes()]
    print(process[0.95].summary(), *tests, "", sep="\n")
    paths = qr.rq(formula, data, tau=[k / 10 for k in range(1, 10)], cov_type="hac").plot(least_squares=True)
    return [qr.table(process, intervals=True), *tests, paths]


def _growth_at_risk() -> list[_Item]:
    """Growth-at-risk: US GDP growth up to two years ahead"""
    fit = qr.local_projections("growth ~ growth + infl", _macro(), horizons=range(1, 9), tau=[0.1, 0.5, 0.9])
    return [fit.response("infl").round(2), fit.plot(terms="infl"), fit.plot("fan")]


def _value_at_risk() -> list[_Item]:
    """Value-at-risk by CAViaR, and a backtest: the Shanghai Composite"""
    data = datasets.load_sse()
    fit = qr.caviar("ret ~ L(abs(ret))", data, tau=0.05)
    scored = qr.backtest("ret ~ L(abs(ret))", data, tau=0.05, window=len(data) // 2)
    return [fit.summary(), scored.summary(), scored.plot()]


def _constraints() -> list[_Item]:
    """Inference under inequality constraints: no pollutant can lower admissions"""
    formula, rules = "admissions ~ L(admissions) + so2 + no2", ["so2 >= 0", "no2 >= 0"]
    return [qr.rq(formula, datasets.load_hong_kong(), constraints=rules, seed=0).summary()]


def _breaks() -> list[_Item]:
    """Structural change, and its dates: the US real interest rate"""
    test = qr.rq("realint ~ 1", _macro(), seed=0).break_test()
    regimes = qr.rq_segments("realint ~ 1", _macro(), tau=0.5, seed=0)
    return [test.summary(), test.plot(), regimes.summary(), regimes.plot()]


def _long_run() -> list[_Item]:
    """Unit roots by quantile, and a long-run relation: US inflation and interest rates"""
    roots = qr.quantile_unit_root(_macro()["infl"], tau=[0.1, 0.3, 0.5, 0.7, 0.9], n_boot=199, seed=0)
    relation = qr.qardl("tbilrate ~ infl", _macro(), order=(2, 1), tau=[0.25, 0.5, 0.75], seed=0)
    return [roots.summary(), roots.plot(), relation.long_run.summary()]


def _panel() -> list[_Item]:
    """Fixed effects in Grunfeld's panel"""
    from statsmodels.datasets import grunfeld

    formula = "log(invest) ~ log(value) + log(capital) | firm + year"
    return [qr.table(qr.rq(formula, grunfeld.load_pandas().data, tau=[0.25, 0.5, 0.75]))]


def _lasso() -> list[_Item]:
    """The lasso: which lags predict US inflation"""
    fit = qr.rq_lasso("infl ~ L(infl, 1:8) + L(unemp, 1:8) + L(growth, 1:8)", _macro())
    return [fit.summary(), fit.plot()]


def _auctions() -> list[_Item]:
    """A non-crossing quantile process, and bidders' values: two-bidder timber auctions of 1979"""
    bids = datasets.load_timber(bidders=2, years=1979)
    fit = qr.first_price("I(bid / volume) ~ I(appraisal / volume)", bids, degree=4)
    return [fit.summary(tau=0.5), fit.plot()]


def _thresholds() -> list[_Item]:
    """Threshold quantile autoregression: returns on the Shanghai Composite"""
    fit = qr.tqar("ret ~ L(ret, 1:3)", datasets.load_sse(), threshold="L(ret, 1)", seed=0)
    return [fit.summary(tau=0.5), fit.plot()]


def _cointegration() -> list[_Item]:
    """Single-index cointegration, on simulated data"""
    formula = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
    fit = qr.single_index(formula, qr.simulation.dong.homogeneous(200, seed=0))
    return [fit.summary(), fit.plot()]


_SECTIONS: list[Callable[[], list[_Item]]] = [
    _quantiles,
    _growth_at_risk,
    _value_at_risk,
    _constraints,
    _breaks,
    _long_run,
    _panel,
    _lasso,
    _auctions,
    _thresholds,
    _cointegration,
]


def _as_html(item: _Item, title: str) -> str:
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    if not isinstance(item, Figure):
        return str(item._repr_html_())
    picture = io.BytesIO()
    item.savefig(picture, format="png", dpi=90)
    pyplot.close(item)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'<p><img alt="{title}" src="data:image/png;base64,{encoded}"></p>'


def _main() -> None:
    import matplotlib

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("demo_output"), help="for the report")
    report = parser.parse_args().folder / "report.html"
    report.parent.mkdir(parents=True, exist_ok=True)
    matplotlib.use("Agg")
    for category in (qr.NonUniqueWarning, qr.InferenceWarning):
        warnings.simplefilter("ignore", category)  # The summaries repeat them.
    print("The solvers are compiled on first use, so the first run pauses several times.\n", flush=True)
    parts = [f'<!DOCTYPE html>\n<meta charset="utf-8"><title>qreg_ts</title><style>{_STYLE}</style>']
    parts.append(f"<h1>A tour of qreg_ts {qr.__version__}</h1>")
    for section in _SECTIONS:
        print(section.__doc__, flush=True)
        title = html.escape(str(section.__doc__))
        parts += [f"<h2>{title}</h2>", *(_as_html(item, title) for item in section())]
    report.write_text("\n".join(parts), encoding="utf-8")
    print(f"\nEvery method's tables and figures are in {report}")


if __name__ == "__main__":
    _main()
