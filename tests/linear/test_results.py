import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.iolib.summary2 import summary_col

import qreg_ts as qr
from qreg_ts import datasets
from tests.oracles import lp_quantile, pinball

ENGEL = "foodexp ~ income"


@pytest.fixture(scope="module")
def engel():
    return datasets.load_engel()


def test_engel_at_the_median(engel):
    fit = qr.rq(ENGEL, engel)
    np.testing.assert_allclose(fit.params, [81.4822474, 0.5601806], rtol=0, atol=5e-8)
    assert (fit.nobs, fit.df_model, fit.df_resid, fit.tau, fit.cov_type) == (235, 1, 233, 0.5, "nid")
    assert fit.objective == pytest.approx(pinball(fit.resid, 0.5))
    assert fit.prsquared == pytest.approx(
        1 - fit.objective / pinball(engel.foodexp - engel.foodexp.median(), 0.5)
    )
    assert list(fit.conf_int().columns) == [0, 1]
    pd.testing.assert_series_equal(fit.predict(engel), fit.fittedvalues)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.5, 0.77]), st.floats(0.01, 100), st.floats(-50, 50))
def test_equivariance(seed, tau, scale, shift):
    rng = np.random.default_rng(seed)
    X, y = np.column_stack([np.ones(61), rng.normal(size=(61, 2))]), rng.normal(size=61)
    params = qr.rq_fit(X, y, tau).params
    np.testing.assert_allclose(
        qr.rq_fit(X, scale * y + shift * X[:, 1], tau).params, scale * params + [0, shift, 0], atol=1e-9
    )
    np.testing.assert_allclose(qr.rq_fit(X, -y, 1 - tau).params, -params, atol=1e-12)


def test_rq_fit_keeps_a_row_for_each_zero_weight(engel):
    X, y = np.column_stack([np.ones(235), engel.income]), engel.foodexp.to_numpy()
    weights = np.arange(235) % 3
    solution = qr.rq_fit(X, y, 0.3, weights=weights)
    assert solution.objective == pytest.approx(lp_quantile(X, y, 0.3, weights * 1.0)[1], rel=1e-10)
    np.testing.assert_allclose((weights * solution.dual) @ X, 0, atol=1e-8)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.ones((3, 1)), np.ones(4), "shape"),
        (np.eye(2, 3), np.ones(2), "2 rows for 3"),
        ([[1], [np.nan], [1]], [1, 2, 3], "X is NaN or infinite in rows 1"),
        ([[1], [1], [1]], [1, np.inf, 3], "y is NaN or infinite in rows 1"),
        ([["a"], ["b"]], [1, 2], "real numbers"),
    ],
)
def test_rq_fit_refuses_bad_arrays(X, y, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq_fit(X, y)


def test_rank_bounds_are_where_the_rank_test_starts_to_reject(engel):
    fit = qr.rq(ENGEL, engel, tau=0.3)
    centred = engel.income - engel.income.mean()
    for bound, outward in zip(fit.conf_int(0.1, method="rank").loc["income"], (-1, 1), strict=True):
        shifted = [engel.foodexp - (bound + step * outward) * engel.income for step in (-0.004, 0.004)]
        scores = [
            centred @ (0.3 - (each.rank() <= 70.5)) / np.sqrt(0.21 * centred @ centred) for each in shifted
        ]
        assert abs(scores[0]) < 1.65 < abs(scores[1])


def test_a_rank_interval_is_unbounded_where_the_test_cannot_reject(engel):
    with pytest.warns(qr.InferenceWarning):
        assert qr.rq(ENGEL, engel[:12], tau=0.9).conf_int(method="rank").loc["Intercept", 1] == np.inf


def test_a_process_holds_the_single_fits(engel):
    process = qr.rq(ENGEL, engel, tau=[0.75, 0.1 + 0.2, 0.5])
    single = qr.rq(ENGEL, engel, tau=0.3)
    pd.testing.assert_frame_equal(process[0.3].tidy(), single.tidy())
    assert list(process.params.columns) == list(process.bse.columns) == [0.75, 0.1 + 0.2, 0.5]
    assert process.objective == pytest.approx(sum(fit.objective for fit in process))
    assert len(process.tidy()) == len(process.conf_int()) == 6
    with pytest.raises(KeyError, match="not fitted"):
        process[0.9]


def test_crossings_are_found_and_rearranged(engel):
    taus = np.random.default_rng(0).permutation(np.arange(1, 20)) / 20
    process = qr.rq(ENGEL, engel, tau=taus)
    raw, sorted_ = (process.predict(engel, rearrange=flag).sort_index(axis=1) for flag in (False, True))
    np.testing.assert_array_equal(sorted_, np.sort(raw, axis=1))
    assert len(process.crossings()) == (np.diff(raw, axis=1) < -1e-9).sum() > 0
    joint = qr.rq(ENGEL, engel, tau=taus, noncrossing=True)
    assert joint.crossings().empty
    assert joint.objective > process.objective


def test_a_noncrossing_bootstrap_refits_all_the_levels_together(engel):
    options = {"tau": [0.4, 0.41], "cov_type": "boot", "cov_kwds": {"n_boot": 20}, "seed": 0}
    assert not np.allclose(
        qr.rq(ENGEL, engel, noncrossing=True, **options).bse, qr.rq(ENGEL, engel, **options).bse
    )


@pytest.mark.parametrize("cov_type", ["nid", "ker", "hac"])
def test_equal_slopes_has_size_and_power(cov_type):
    def pvalue(seed, spread):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 1, 400)
        data = {"y": x + (1 + spread * x) * rng.normal(size=400), "x": x}
        return qr.rq("y ~ x", data, tau=[0.25, 0.5, 0.75], cov_type=cov_type).test_equal_slopes().pvalue

    assert 0.01 <= np.mean([pvalue(seed, 0) < 0.05 for seed in range(200)]) <= 0.085
    assert np.mean([pvalue(seed, 4) < 0.05 for seed in range(20)]) > 0.8


def test_prediction_has_a_row_for_each_row():
    data = datasets.load_hong_kong()
    fit = qr.rq("admissions ~ L(admissions) + offset(so2)", data[:700], cov_type="hac")
    with pytest.warns(qr.DataWarning, match="1995-12-02 give NaN"):
        frame = fit.get_prediction(data[700:], alpha=0.2).summary_frame()
    assert frame.index.equals(data.index[700:])
    expected = fit.params.iloc[0] + fit.params.iloc[1] * data.admissions[700:].shift() + data.so2[700:]
    np.testing.assert_allclose(frame["mean"], expected)
    assert (frame.mean_ci_lower < frame["mean"])[1:].all()
    assert fit.predict(data[:0]).empty


def test_summary_col_and_pickle(engel):
    fits = [qr.rq(ENGEL, engel), qr.mreg(ENGEL, engel), qr.rq(ENGEL, engel, cov_type="multiplier")]
    table = str(summary_col(fits, stars=True, info_dict={"N": lambda fit: str(fit.nobs)}))
    assert all(text in table for text in ("0.5602***", "(0.0283)", "235"))
    for fit in fits:
        assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


def test_users_text_stays_text(engel):
    name = "a<b & c_1 $x^$ 5%"
    process = qr.rq(f"foodexp ~ `{name}`", engel.rename(columns={"income": name}), tau=[0.4, 0.6])
    for summary in (process.summary(), process[0.4].summary(), process[0.4].test(f"`{name}` = 0").summary()):
        assert name in summary.as_text()
        assert "a&lt;b &amp; c_1" in summary.as_html()
        assert "a<b" not in summary.as_html()
        assert r"a\textless{}b \& c\_1 \$x\textasciicircum{}\$ 5\%" in summary.as_latex()
        assert name not in summary.as_latex()
    assert name in [row[0] for row in csv.reader(io.StringIO(process.summary().as_csv())) if row]
    for kind in ("coefficients", "fitted"):
        process.plot(kind).savefig(io.BytesIO())


def test_plots_draw_the_fit(engel):
    process = qr.rq(ENGEL, engel, tau=[0.75, 0.25])
    np.testing.assert_allclose(
        process.plot().axes[1].lines[0].get_ydata(), process.params.loc["income"][::-1]
    )
    line = process[0.25].plot().axes[0].lines[1]
    np.testing.assert_allclose(line.get_ydata(), process[0.25].predict({"income": line.get_xdata()}))
