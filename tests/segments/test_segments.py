import io
import os
import pickle
from functools import cache
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import qreg_ts as qr
from qreg_ts.segments import search
from tests.oracles import ar1, lp_quantile

GDP = Path(os.environ.get("QREG_TS_DATA", "")) / "gdp_breaks.csv"


def series(seed=0, n=180, ends=(60, 120), size=3.0, correlation=0.0):
    rng = np.random.default_rng(seed)
    x, odd = rng.standard_normal(n), np.searchsorted(ends, np.arange(n), "right") % 2
    columns = {"y": 1 + x + size * odd * (1 + x / 2) + ar1(rng, n, correlation), "x": x}
    return pd.DataFrame(columns, pd.date_range("1990", periods=n, freq="MS", name="date"))


@pytest.fixture(scope="module")
def fit():
    return qr.rq_segments("y ~ x", series(), seed=0)


@pytest.fixture(scope="module")
def process():
    return qr.rq_segments("y ~ x", series(), [0.25, 0.75], cov_type="nid", seed=0)


@pytest.mark.parametrize(("kind", "taus"), [("plain", [0.3, 0.8]), ("counts", [0.5]), ("trend", [0.1])])
def test_the_dates_are_those_of_a_brute_force_search(kind, taus):
    n, rng = 26, np.random.default_rng(1)
    y = rng.poisson(3, n).astype(float) if kind == "counts" else rng.standard_t(2, n)
    x = 1e4 + np.arange(n) if kind == "trend" else rng.standard_normal(n)
    X = np.column_stack([np.ones(n), x - x.mean()])

    @cache
    def loss(start, stop):
        return sum(lp_quantile(X[start:stop], y[start:stop], tau)[1] for tau in taus)

    for count in range(5):
        allowed = [e for c in combinations(range(n), count) if np.diff(e := (0, *c, n)).min() >= 5]
        losses = {edges: sum(loss(*pair) for pair in pairwise(edges)) for edges in allowed}
        found = qr.rq_segments("y ~ x", {"y": y, "x": x}, taus, n_breaks=count, trim=0.19, time=False)
        assert found.objective == pytest.approx(min(losses.values()), rel=1e-8)
        assert losses[0, *(row + 1 for row in found.breaks), n] == pytest.approx(found.objective, rel=1e-8)


@pytest.mark.skipif(not GDP.exists(), reason="needs the gdp data of the R package QR.break")
def test_oka_and_qus_gdp_growth():
    found = qr.rq_segments("gdp ~ lag1 + lag2", pd.read_csv(GDP), [0.2, 0.35, 0.5, 0.65, 0.8], seed=0)
    assert (found.breaks, found.objective) == ([145], pytest.approx(1426.878254, abs=1e-6))
    interval = found.break_conf_int(method="oka-qu", dates=True).iloc[0]
    assert [str(date.to_period("Q")) for date in interval] == ["1977Q3", "1984Q2"]
    assert "1947Q4 to 1984Q1" in str(found.summary())


@pytest.mark.parametrize("ends", [(), (100,), (60, 120), (45, 90, 135)])
def test_the_number_of_breaks_is_chosen(ends):
    data = series(ends=ends)
    found = qr.rq_segments("y ~ x", data, seed=0)
    assert found.n_breaks == len(ends) == len(found.break_conf_int())
    for end, (low, high) in zip(ends, found.break_conf_int().to_numpy(), strict=True):
        assert low <= data.index[end - 1] <= high < low + pd.Timedelta(days=400)
    assert "chosen" in str(found.summary())


def test_shifts_up_and_down_under_dependence_are_counted():
    fits = [qr.rq_segments("y ~ x", series(seed, size=2.5, correlation=0.5), seed=0) for seed in range(12)]
    assert sum(each.n_breaks == 2 for each in fits) >= 10


def test_date_intervals_cover_under_dependence_where_the_papers_do_not():
    covered = []
    for seed in range(80):
        data = series(seed, ends=(80,), size=1.2, correlation=0.6).reset_index(drop=True)
        partition = qr.rq_segments("y ~ x", data, n_breaks=1, time=False)._partition
        covered.append([np.prod(partition.intervals(0.05, method) - 79) <= 0 for method in ("lr", "oka-qu")])
    ours, papers = np.mean(covered, axis=0)
    assert papers < 0.88 < ours


def test_each_regime_is_the_fit_to_its_rows():
    data = series()
    found = qr.rq_segments("y ~ x + L(y)", data, n_breaks=1, seed=0)
    later = qr.rq("y ~ x + L(y)", data, subset=data.index > found.breaks[0], cov_type="hac")
    pd.testing.assert_frame_equal(found.regimes[1].tidy(), later.tidy())
    pd.testing.assert_frame_equal(found.conf_int().loc["regime 1"], later.conf_int(), check_names=False)
    assert found.test("regime 1: x = 1").pvalue == pytest.approx(later.test("x = 1").pvalue)
    pd.testing.assert_series_equal(found.predict(data), later.predict(data))
    pd.testing.assert_frame_equal(
        found.forecast(data=pd.DataFrame({"x": [1.0]})), later.forecast(data={"x": [1]})
    )
    pd.testing.assert_series_equal(found.predict(), found.fittedvalues)
    np.testing.assert_allclose(found.fittedvalues + found.resid, data.y[1:])


def test_the_changes_and_the_joint_covariance(process):
    first, second, _ = process.regimes
    changes = process.changes
    np.testing.assert_allclose(changes.params[:2], second.params - first.params)
    np.testing.assert_allclose(changes.bse[:2], np.hypot(first.bse, second.bse))
    assert changes[0.25].pvalues.iloc[1] == pytest.approx(
        process[0.25].test("regime 0: x = regime 1: x").pvalue
    )
    across = process.cov_params().loc[(0.25, "regime 1", "x")]
    assert across[0.75, "regime 1", "x"] == second.cov_params().loc[(0.25, "x"), (0.75, "x")]
    assert across[0.75, "regime 0", "x"] == 0


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([1e-8, 1e9]))
def test_the_dates_do_not_depend_on_the_units_or_the_direction_of_time(seed, scale):
    data = series(seed, n=80, ends=(25, 55), size=2).reset_index(drop=True)
    plain, other, backwards = (
        qr.rq_segments("y ~ x", each, 0.41, n_breaks=2, time=False)._partition
        for each in (data, data.assign(y=scale * (data.y + 3 * data.x), x=1e5 * data.x + 7), data[::-1])
    )
    assert plain.edges == other.edges == [80 - edge for edge in reversed(backwards.edges)]
    np.testing.assert_array_equal(plain.intervals(0.05), other.intervals(0.05))


def test_a_fill_value_moves_nothing():
    fits = []
    for value in (1e3, 1e30):
        data = series()
        data.iloc[30, 0] = value
        fits.append(qr.rq_segments("y ~ x", data, 0.41, seed=0))
    pd.testing.assert_frame_equal(*(each.break_conf_int() for each in fits))
    pd.testing.assert_series_equal(*(each.params for each in fits))


def test_a_download_gives_the_clean_fit(fit):
    text = series().reset_index().assign(date=series().index.strftime("%b %d, %Y"))[::-1].to_csv(index=False)
    data = pd.read_csv(io.StringIO(text))
    found = qr.rq_segments("y ~ x", data, seed=0, n_jobs=2)
    assert found.break_dates == fit.breaks == list(pd.to_datetime(data.date[found.breaks]))
    assert found.regime.tolist() == fit.regime.tolist()[::-1]
    np.testing.assert_allclose(found.predict(), fit.predict()[::-1])
    panel = pd.concat([data.assign(firm=firm) for firm in "ab"], ignore_index=True)
    with pytest.raises(qr.InputError, match="one series"):
        qr.rq_segments("y ~ x", panel, entity="firm")
    assert (
        qr.rq_segments("y ~ x", panel, entity="firm", subset="firm == 'b'", seed=0).break_dates == fit.breaks
    )


def test_it_pickles_prints_and_plots(fit, process):
    for each in (fit, process):
        assert str(pickle.loads(pickle.dumps(each)).summary()) == str(each.summary())
        assert "regime 2: x" in qr.table(each).as_text()
        _, panel = pyplot.subplots()
        each.plot(ax=panel, labels={"Break": "Shift"})
        assert panel.get_legend_handles_labels()[1].count("Shift") == 1
        assert len(each.plot(x="x").legends[0].texts) == 3
    assert len(process.plot("coefficients").axes) == 2


def test_what_is_doubtful_warns():
    with pytest.warns(qr.InferenceWarning, match="more than the 1 breaks"):
        qr.rq_segments("y ~ x", series(), max_breaks=1, seed=0)
    with pytest.warns(qr.InferenceWarning, match="can miss even a large break"):
        qr.rq_segments("y ~ x", series(), 0.05, seed=0)
    with pytest.warns(qr.InferenceWarning) as caught:
        qr.rq_segments("y ~ x", series(ends=()), n_breaks=1).break_conf_int()
    assert "do not bound the date" in str(caught[-1].message)
    early = series(ends=(20,), size=6)
    with pytest.warns(qr.InferenceWarning, match="trimming holds back|do not bound") as caught:
        assert qr.rq_segments("y ~ x", early, n_breaks=1).break_conf_int().iloc[0, 0] <= early.index[19]
    assert "trimming holds back" in str(caught[0].message)


@pytest.mark.parametrize(
    ("formula", "rows", "options", "message"),
    [
        ("y ~ x", 15, {}, "too short.*trim=0.27"),
        ("y ~ x", 180, {"n_breaks": 6}, "room for 5 breaks"),
        ("y ~ x", 180, {"n_breaks": 3, "max_breaks": 2}, "exceeds max_breaks"),
        ("y ~ x", 180, {"n_breaks": 1.5}, "n_breaks must be an integer"),
        ("y ~ x", 180, {"trim": 15}, "trim must be"),
        ("y ~ x + late", 180, {}, "regime from 1990-01 to .*'late' is constant"),
        ("y ~ x + I(2 * x)", 180, {}, "linearly dependent"),
    ],
)
def test_what_cannot_be_fitted_says_why(formula, rows, options, message):
    data = series().assign(late=np.arange(180) // 170)[:rows]
    with pytest.raises(qr.InputError, match=message):
        qr.rq_segments(formula, data, seed=0, **options)


def test_a_search_without_end_is_refused():
    y = np.random.default_rng(0).standard_normal(100_000)
    with pytest.raises(qr.InputError, match=f"limit is {search.MOST_FITS:,}"):
        qr.rq_segments("y ~ 1", {"y": y}, n_breaks=2)


@pytest.mark.live_r
def test_r_agrees_and_would_notice_a_wrong_date(process, monkeypatch):
    import r_bridge

    short = qr.rq_segments("y ~ x + L(y)", series(n=60, ends=(20, 40))[::-1], 0.4, n_breaks=2, trim=0.25)
    for each, exhaustive in [(process, False), (process[0.25], False), (short, True)]:
        report = r_bridge.compare(each, exhaustive=exhaustive)
        assert report.ok, report
        assert report.largest_differences.loc["coef", "status"] == "agrees"
    assert len(r_bridge.to_r(process)) == 3
    monkeypatch.setattr(search.Search, "best_edges", lambda *_: [0, 63, 120, 180])
    assert not r_bridge.compare(qr.rq_segments("y ~ x", series(), n_breaks=2)).ok
