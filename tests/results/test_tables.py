"""Tables and figures for a paper."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot

import qreg_ts as qr

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
FORMULA = "admissions ~ L(admissions, 1:2) + no2 + so2"


@pytest.fixture(scope="module")
def data():
    return qr.datasets.load_hong_kong()


@pytest.fixture(scope="module")
def process(data):
    return qr.rq(FORMULA, data, [0.1, 0.5, 0.9], cov_type="hac")


def rows(table):
    return [name for name in table.to_frame().index if name]


def test_terms_are_kept_dropped_ordered_and_renamed(process):
    table = qr.table(
        process, keep=["so2", ...], drop="L(admissions, 1:2)", labels={"no2": "NO2"}, stats=["prsquared"]
    )
    assert rows(table)[:3] == ["so2", "Intercept", "NO2"]
    assert table.to_frame().iloc[-1].tolist() == [f"{fit.prsquared:.3f}" for fit in process]
    assert "tau = 0.9" in "".join(table.as_text().splitlines()[:3])
    with pytest.raises(qr.InputError, match="no3"):
        qr.table(process, keep="no3")


def test_stars_and_intervals_are_the_fits_own(process):
    cells = qr.table(process, intervals=True, alpha=0.1).to_frame()
    stars = [[cell.count("*") for cell in cells.loc[term]] for term in process.params.index]
    assert stars == sum(process.pvalues < level for level in (0.1, 0.05, 0.01)).to_numpy().tolist()
    low, high = process[0.1].conf_int(0.1).loc["Intercept"]
    assert cells.iloc[1, 0] == f"[{low:.3f}, {high:.3f}]"


def test_statsmodels_fits_stand_beside_ours(data):
    ols = smf.ols("admissions ~ no2", data).fit()
    cells = qr.table({"OLS": ols, "Median": qr.rq("admissions ~ no2", data)}).to_frame()
    assert cells.loc["no2", "OLS"] == f"{ols.params['no2']:.3f}***"


def test_latex_has_a_caption_a_label_and_no_code(data):
    fit = qr.rq("admissions ~ no2 + so2", data, 0.02)
    assert "cov_type=" in qr.table(fit).as_text()
    latex = qr.table(fit).as_latex(caption="Costs & 5%", label="tab:one")
    assert r"\caption{Costs \& 5\%}" in latex
    assert r"\label{tab:one}" in latex
    assert "beyond the quantile" in latex
    assert not any(code in latex for code in ("cov\\_type", "method=", "conf\\_int", "score test"))
    assert "beyond" not in qr.table(fit, notes=False).as_latex()


def test_maketables_takes_one_level_or_several(process):
    maketables = pytest.importorskip("maketables")
    for fits, shown in [([process[0.5]], [0.5]), (process, process.tau)]:
        latex = maketables.ETable(fits).make(type="tex")
        assert all(f"{process.params.loc['no2', tau]:.3f}" in latex for tau in shown)


def test_paths_are_drawn_on_the_users_axes_with_the_least_squares_line(process, data):
    figure, axes = pyplot.subplots(1, 2)
    assert process.plot(terms=["no2", "so2"], least_squares=True, ax=axes, labels={"no2": "NO2"}) is figure
    slope = qr.mreg(FORMULA, data, qr.LeastSquares()).params["no2"]
    heights = [np.asarray(line.get_ydata()).tolist() for line in axes[0].lines]
    assert pytest.approx(process.params.loc["no2"].tolist()) in heights
    assert pytest.approx([slope, slope]) in heights
    assert "NO2" in (axes[0].get_title(), axes[0].get_ylabel())
    assert all(panel.get_xlabel() and panel.get_ylabel() for panel in axes)


def test_fitted_quantiles_are_shaded_bands(process):
    (panel,) = process.plot("fitted").axes
    assert any("10" in band.get_label() or "0.1" in band.get_label() for band in panel.collections)
    assert panel.get_ylabel() == "admissions"
