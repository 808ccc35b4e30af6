import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import qreg_ts as qr
from tests.oracles import pinball

pytestmark = pytest.mark.filterwarnings("ignore:The units are (too )?short")


def make(units=30, periods=21, seed=0):
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(units * periods), periods)
    level = rng.normal(size=units)[firm]
    x = level + rng.normal(size=len(firm))
    y = x + 2 * level + 0.1 * year + rng.normal(size=len(firm))
    columns = {"firm": [f"f{k:03}" for k in firm], "year": 1990 + year, "x": x, "y": y, "size": level}
    return pd.DataFrame(columns).assign(
        kind=rng.choice(list("abc"), len(firm)), w=rng.uniform(1, 2, len(firm))
    )


@pytest.fixture(scope="module")
def data():
    return make()


@pytest.mark.parametrize(
    ("absorbed", "dummies"),
    [
        ("x + kind | firm", "x + kind + C(firm)"),
        ("0 + kind + x:kind | year + firm", "kind + x:kind + C(firm) + C(year)"),
        ("L(y) + x + offset(w) | firm + year", "L(y) + x + offset(w) + C(firm) + C(year)"),
        ("x | factor(firm) + kind^year", "x + C(firm) + C(kind) * C(year)"),
    ],
)
def test_the_fit_is_that_with_dummies(data, absorbed, dummies):
    fit = qr.rq(f"y ~ {absorbed}", data, 0.3, weights="w")
    dense = qr.rq(f"y ~ {dummies}", data, 0.3, weights="w", entity="firm")
    assert fit.objective == pytest.approx(dense.objective, rel=1e-11)
    assert (fit.nobs, fit.df_resid) == (dense.nobs, dense.df_resid)
    pd.testing.assert_series_equal(fit.params, dense.params[fit.params.index])
    pd.testing.assert_series_equal(fit.predict(data).dropna(), fit.fittedvalues)
    pd.testing.assert_series_equal(fit.predict(), fit.fittedvalues)
    rows = fit.resid.index
    assert pinball(data.y[rows] - fit.fittedvalues, 0.3, data.w[rows].to_numpy()) == pytest.approx(
        fit.objective
    )


def test_lags_stay_within_the_absorbed_units_of_a_shuffled_file():
    data = sm.datasets.grunfeld.load_pandas().data
    shuffled = pd.read_csv(io.StringIO(data.sample(frac=1, random_state=1).to_csv(index=False)))
    for table, formula in ((data, "firm"), (shuffled, "firm"), (data.set_index(["firm", "year"]), "firm")):
        fit = qr.rq(f"invest ~ L(invest) + value | {formula}", table)
        assert (fit.nobs, round(fit.params.iloc[0], 3)) == (209, 0.914)
    assert qr.rq("invest ~ L(invest) | year + firm", shuffled).nobs == 209
    with pytest.raises(qr.InputError, match="entity="):
        qr.rq("invest ~ L(invest) | firm", data.drop(columns="year"))


def test_a_season_of_one_series_is_no_unit():
    days = pd.date_range("2020-01-01", periods=300)
    series = pd.DataFrame({"y": np.random.default_rng(0).normal(size=300), "day": days.day_name()}, days)
    assert qr.rq("y ~ L(y) | day", series, cov_type="hac").nobs == 299


def test_effects_are_each_units_quantile(data):
    fit = qr.rq("y ~ x | firm", data[data.year < 2010])
    medians = (data.y - fit.params["x"] * data.x)[data.year < 2010].groupby(data.firm).median()
    np.testing.assert_allclose(fit.effects["firm"][medians.index], medians)
    both = qr.rq("y ~ x | year + firm", data, [0.3, 0.6])
    assert (both.effects.loc[("year", 1990)] == 0).all()
    row = data.iloc[[40]]
    by_hand = row.x.item() * both.params.loc["x"] + both.effects.loc[[("firm", "f001"), ("year", 2009)]].sum()
    np.testing.assert_allclose(both.predict(row).iloc[0], by_hand)


def test_an_unseen_or_unconnected_level_is_an_error(data):
    fit = qr.rq("y ~ x | firm + year", data[(data.firm < "f015") == (data.year < 2000)])
    with pytest.raises(qr.InputError, match="'newcomer'"):
        fit.predict(data.head(2).assign(firm="newcomer"))
    with pytest.raises(qr.InputError, match="no fitted rows connect"):
        fit.predict(data.head(1).assign(year=2005))
    assert fit.predict(data.head(2).assign(firm=["f000", None])).isna().tolist() == [False, True]


def test_rows_without_a_level_are_dropped(data):
    fit = qr.rq("y ~ x | kind", data.assign(kind=data.kind.mask(data.index < 5)))
    assert fit.nobs == len(data) - 5


def test_singletons_are_named_and_change_nothing(data):
    extra = pd.concat([data, data.head(1).assign(firm="lonely")], ignore_index=True)
    with pytest.warns(qr.DataWarning, match="'lonely'"):
        fit = qr.rq("y ~ x | firm", extra)
    plain = qr.rq("y ~ x | firm", data)
    np.testing.assert_allclose([fit.params, fit.bse], [plain.params, plain.bse], rtol=1e-3)
    assert "lonely" in str(fit.summary())


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + size | firm", {}, "nothing of 'size'"),
        ("y ~ x + year | firm + year", {}, "nothing of 'year'"),
        ("y ~ x + I(x + size) | firm", {}, "linearly dependent"),
        ("y ~ 1 | firm", {}, "no terms"),
        ("y ~ x | firm | year", {}, "one bar"),
        ("y ~ x | ", {}, "one bar"),
        ("y ~ x | firm * year", {}, "joined by"),
        ("y ~ x | frim", {}, "firm"),
        ("y ~ x | poly(x, 2)", {}, "several columns"),
        ("y ~ x | firm", {"constraints": "x > 0"}, r"C\(firm\)"),
        ("y ~ x | firm", {"cov_type": "nid"}, "'cluster', 'hac', 'boot', 'ker'"),
        ("y ~ x | firm", {"cov_kwds": {"n_boot": 9}}, "n_boot"),
        ("y ~ x | firm", {"subset": "firm == 'f001'"}, "nothing to cluster"),
    ],
)
def test_bad_input_is_named(data, formula, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq(formula, data, **options)


def test_other_estimators_refuse_the_bar(data):
    with pytest.raises(qr.InputError, match="Only rq"):
        qr.mreg("y ~ x | firm", data)


def test_a_dot_leaves_out_the_absorbed_columns(data):
    assert list(qr.rq("y ~ . | firm + year", data[["y", "x", "firm", "year"]]).params.index) == ["x"]


def test_many_dummies_point_to_the_bar():
    with pytest.warns(qr.SolverWarning, match=r"y ~ x \| firm"):
        qr.rq("y ~ x + C(firm)", make(200, 3))


@pytest.mark.filterwarnings("error::qreg_ts.InferenceWarning")
def test_short_units_are_warned_of(data):
    qr.rq("y ~ x | firm", data, 0.5)
    with pytest.warns(qr.InferenceWarning, match="too short for tau=0.1:"):
        qr.rq("y ~ x | firm", data, [0.1, 0.5])
    with pytest.warns(qr.InferenceWarning, match="own past"):
        qr.rq("y ~ L(y) | firm", data)


@pytest.mark.parametrize("periods", [20, 21])
def test_the_jackknife_combines_the_halves(periods):
    data = make(periods=periods)
    fit = qr.rq("y ~ x | firm", data.sample(frac=1, random_state=0), [0.31, 0.62])
    halves = [
        qr.rq("y ~ x | firm", data, [0.31, 0.62], subset=f"year {side} {1990 + cut}").params
        for cut in (periods // 2, (periods + 1) // 2)
        for side in ("<", ">=")
    ]
    corrected = fit.jackknife()
    pd.testing.assert_frame_equal(corrected.params, 2 * fit.params - sum(halves) / 4)
    pd.testing.assert_series_equal(fit[0.31].jackknife().bse, corrected[0.31].bse)
    assert corrected.objective > fit.objective
    assert "jackknife" in str(corrected.summary())
    with pytest.raises(qr.InputError, match="already"):
        corrected.jackknife()


def test_errors_match_theory_for_independent_rows():
    data = make(150, 40)
    truth = np.sqrt(2 * np.pi * 0.25 / (150 * 39))
    for cov_type, settings in (("cluster", None), ("ker", None), ("hac", None), ("boot", {"n_boot": 60})):
        fit = qr.rq("y ~ x | firm + year", data, cov_type=cov_type, cov_kwds=settings, seed=0)
        assert fit.bse["x"] == pytest.approx(truth, rel=0.45 if cov_type == "hac" else 0.25)
    effect_error = np.sqrt(2 * np.pi * 0.25 * (1 / 40 + 1 / 150))
    assert fit.get_prediction().se.mean() == pytest.approx(effect_error, rel=0.15)
    pd.testing.assert_series_equal(fit.get_prediction(data).predicted, fit.predict(data))


def test_shocks_common_to_a_date_widen_hac_errors_but_not_those_by_unit():
    data, rng = make(100, 60), np.random.default_rng(1)
    shocks = rng.normal(size=(2, 60))[:, data.year - 1990]
    data = data.assign(x=data.x + shocks[0], y=data.y - 0.1 * data.year + shocks[0] + shocks[1])
    by_unit, hac = (qr.rq("y ~ x | firm", data, cov_type=each).bse["x"] for each in ("cluster", "hac"))
    by_date = qr.rq("y ~ x | firm", data, cov_kwds={"groups": "year"}).bse["x"]
    assert min(hac, by_date) > 2.5 * by_unit


def test_results_test_tabulate_plot_and_pickle(data):
    process = qr.rq("y ~ x + kind | firm + year", data, [0.3, 0.7])
    fit = pickle.loads(pickle.dumps(process))[0.3]
    assert fit.test("x = 0").pvalue == pytest.approx(fit.pvalues["x"])
    np.testing.assert_allclose(np.sqrt(np.diag(process.cov_params())), process.bse.T.to_numpy().ravel())
    difference = np.array([1, 0, 0, -1, 0, 0])
    statistic = np.diff(process.params.loc["x"]).item() ** 2 / (
        difference @ process.cov_params() @ difference
    )
    assert process.test_equal_slopes(terms="x").statistic == pytest.approx(statistic)
    assert "firm (30), year (21)" in str(process.summary())
    assert "firm effects" in qr.table([process]).as_latex()
    within = sm.OLS.from_formula("y ~ x + kind + C(firm) + C(year)", data).fit().params["x"]
    assert process._least_squares()["x"] == pytest.approx(within)
    assert len(process.plot(least_squares=True).axes) >= 3


def test_crossings_are_those_with_dummies(data):
    taus = [0.54, 0.51, 0.57]
    dense = qr.rq("y ~ x + C(firm)", data, taus).crossings()
    assert len(dense)
    pd.testing.assert_frame_equal(qr.rq("y ~ x | firm", data, taus).crossings(), dense)
