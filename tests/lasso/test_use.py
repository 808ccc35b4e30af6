"""Choosing the penalty, and using a lasso's results."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.lasso.selection import time_folds
from tests.oracles import pinball

FORMULA = "y ~ L(y) + " + " + ".join(f"L(x{j})" for j in range(8))
TRUE = ["L(x0, 1)", "L(x1, 1)"]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(122, 8))
    y = np.append(0, 2 * X[:-1, 0] - 1.5 * X[:-1, 1]) + rng.normal(size=122)
    return pd.DataFrame(X, pd.period_range("1990Q1", periods=122, freq="Q")).add_prefix("x").assign(y=y)


def test_the_path_starts_where_the_first_term_enters(data):
    fit = qr.rq_lasso(FORMULA, data, 0.3)
    slopes = fit.path.drop(columns="Intercept")
    assert not slopes.iloc[0].any()
    assert qr.rq_lasso(FORMULA, data, 0.3, alpha=0.9999 * slopes.index[0]).selected
    for alpha in fit.path.index[[5, 30]]:
        alone = qr.rq_lasso(FORMULA, data, 0.3, alpha=alpha)
        np.testing.assert_allclose(alone.params, fit.path.loc[alpha], rtol=1e-10)
    pd.testing.assert_series_equal(alone.path.loc[alpha], alone.params, check_names=False)
    tiny = qr.rq_lasso(FORMULA, data, 0.3, alpha=1e-9)
    pd.testing.assert_series_equal(tiny.params, qr.rq(FORMULA, data, 0.3).params)


def test_bic(data):
    fit = qr.rq_lasso(FORMULA, data, 0.3)
    X, y = fit.model.exog, fit.model.endog
    expected = [
        np.log(pinball(y - X @ b, 0.3) / 121) + np.count_nonzero(b) * np.log(121) * np.log(9) / 242
        for b in fit.path.to_numpy()
    ]
    np.testing.assert_allclose(fit.criterion, expected)
    assert fit.criterion[fit.alpha] == pytest.approx(min(expected))
    assert set(TRUE) <= set(fit.selected)
    with pytest.warns(qr.InferenceWarning, match="smallest penalty"):
        assert qr.rq_lasso(FORMULA, data, 0.3, alpha=[0.15, 0.4]).alpha == 0.15


def test_the_pivotal_rule_is_a_quantile_of_the_largest_score(data):
    fit = qr.rq_lasso(FORMULA, data, 0.3, select="pivotal", seed=1)
    X = fit.model.exog[:, 1:]
    scores = 0.3 - (np.random.default_rng(9).random((5000, 121)) < 0.3)
    largest = np.abs(scores @ ((X - X.mean(axis=0)) / X.std(axis=0))).max(axis=1) / 121
    assert fit.alpha == pytest.approx(1.1 * np.quantile(largest, 0.9), rel=0.03)
    assert fit.alpha == qr.rq_lasso(FORMULA, data, [0.7, 0.3], select="pivotal", seed=1).alpha[0.3]


def test_cross_validation_scores_true_forecasts(data):
    formula, alphas = "L(y, -3) ~ x0 + x1 + x2", [0.3, 0.03, 0.003]
    fit = qr.rq_lasso(formula, data, 0.31, alpha=[10, *alphas], select="cv")
    outcome, total = data["y"].shift(-3), np.zeros(3)
    for block in np.array_split(np.arange(59, 119), 5):
        known = data[: block[0] + 1]  # All that has been seen at the block's first date.
        for k, alpha in enumerate(alphas):
            early = qr.rq_lasso(formula, known, 0.31, alpha=alpha * np.sqrt(119 / (len(known) - 3)))
            total[k] += pinball((outcome - early.predict(data)).iloc[block], 0.31)
    np.testing.assert_allclose(fit.criterion[alphas], total / 60)


def test_a_panel_is_validated_by_date(data):
    panel = pd.concat({"a": data, "b": data[30:] * 2, "c": -data[:100]}, names=["unit", "date"])
    fit = qr.rq_lasso(FORMULA, panel.sample(frac=1, random_state=0), 0.3, select="cv", adaptive=True)
    dates = fit._design.index.get_level_values("date")
    assert all(dates[known].max() < dates[held].min() for known, held in time_folds(fit._design))
    assert set(TRUE) <= set(fit.selected)
    np.testing.assert_allclose(fit.predict(panel).loc[fit.fittedvalues.index], fit.fittedvalues)


def test_the_adaptive_lasso_and_the_refit_undo_shrinkage(data):
    first = qr.rq_lasso(FORMULA, data, 0.3, select="pivotal", seed=0, unpenalized="L(y)")
    assert first.selected == ["L(y, 1)", *TRUE]
    refit, direct = first.refit(), qr.rq("y ~ L(y) + L(x0) + L(x1)", data, 0.3)
    pd.testing.assert_series_equal(refit.params[refit.params != 0], direct.params)
    pd.testing.assert_frame_equal(refit.forecast(), direct.forecast())
    assert refit.prsquared == pytest.approx(direct.prsquared)
    options = {"alpha": 0.01, "select": "pivotal", "seed": 0, "unpenalized": "L(y)"}
    second = qr.rq_lasso(FORMULA, data, 0.3, adaptive=True, **options)
    np.testing.assert_allclose(second.penalties[TRUE], 0.01 / first.params[TRUE].abs())
    assert np.isinf(second.penalties).sum() == 6
    assert (second.params[TRUE].abs() > first.params[TRUE].abs()).all()


@pytest.mark.parametrize("tau", [0.3, [0.7, 0.3]])
def test_no_pvalue_ignores_the_selection(data, tau):
    lasso = pickle.loads(pickle.dumps(qr.rq_lasso(FORMULA, data, tau)))
    for fit in (lasso, lasso.refit()):
        for text in (str(fit.summary()), fit.summary().as_latex(), qr.table(fit).as_text(), repr(fit)):
            assert "L(x0, 1)" in text
            assert "L(x7, 1)" not in text
            assert "P>" not in text
        for read in (
            lambda f: f.pvalues,
            lambda f: f.tidy()["p_value"],
            lambda f: f.conf_int(),
            lambda f: f.cov_params(),
        ):
            with pytest.warns(qr.InferenceWarning, match="ignore the selection"):
                assert np.isnan(read(fit).to_numpy()).all()
        with pytest.raises(qr.InputError, match="ignore the selection"):
            fit.test("L(x0, 1) = 0")


def test_plots(data):
    process = qr.rq_lasso(FORMULA, data, [0.3, 0.7])
    fit = process[0.3]
    (line,) = [each for each in fit.plot().axes[0].lines if each.get_label() == TRUE[0]]
    np.testing.assert_allclose(line.get_ydata(), fit.path[TRUE[0]] * data["x0"][:-1].std(ddof=0))
    np.testing.assert_allclose(process.plot("criterion").axes[0].lines[0].get_ydata(), fit.criterion)
    assert len(process.plot().axes) == (process.params != 0).any(axis=1).sum()
    assert len(process.plot("fitted").axes) == len(fit.plot("fitted").axes) == 1


def test_a_backtest_refits_windows_with_more_terms_than_rows(data):
    formula = "y ~ " + " + ".join(f"L(x{j}, 1:5)" for j in range(8))
    model = partial(qr.rq_lasso, formula, tau=0.3, alpha=0.1)
    result = qr.backtest(model, data[:44], window=36)
    expected = model(data[7:43]).predict(data[:44]).iloc[-1]
    assert result.forecasts.to_numpy().ravel()[-1] == pytest.approx(expected)


def test_local_projections(data):
    lp = qr.local_projections("y ~ y + x0 + x1 + x2", data, [1, 2], [0.3, 0.7], estimator=qr.rq_lasso)
    direct = qr.rq_lasso("L(y, -1) ~ y + x0 + x1 + x2", data, [0.3, 0.7, 0.5])
    np.testing.assert_allclose(lp.response("x0").loc[1], direct.params.loc["x0"].iloc[:2])
    assert lp.response("x0").loc[2].tolist() == [0, 0]
    assert lp.forecast(tau=0.5).loc[1, 0.5] == pytest.approx(direct.predict(data).iloc[-1][0.5])
    with pytest.raises(qr.InputError, match="is a lead"):
        direct.forecast()
    assert "overlap" in str(lp.summary())
    assert "P>" not in str(lp.summary())
    assert lp.plot(terms="x0").axes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "use rq"),
        ({"alpha": []}, "empty"),
        ({"alpha": "cv"}, "a number above 0"),
        ({"select": "aic"}, "select must be"),
        ({"alpha": 0.1, "select": "cv"}, "nothing for"),
        ({"alpha": [0.1, 0.2], "select": "pivotal"}, "no effect"),
        ({"adaptive": True, "select": "pivotal"}, "second fit"),
        ({"unpenalized": "z"}, "unpenalized must be among"),
        ({"formula": "y ~ x0", "unpenalized": "x0"}, "No term is penalised"),
        ({"formula": "y ~ x0 + x1 + I(2 * x0)", "unpenalized": ["x0", "I(2 * x0)"]}, "x0"),
        ({"formula": "y ~ x0 | x1"}, "absorb"),
        ({"select": "cv", "subset": slice("1990", "1993")}, "at least 20 dates"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq_lasso(**{"formula": FORMULA, "data": data} | options)


@pytest.mark.live_r
def test_quantreg_agrees(data):
    import r_bridge

    data["w"] = np.linspace(1, 3, len(data))
    wide = "y ~ " + " + ".join(f"L(x{j}, 1:5)" for j in range(8))
    process = qr.rq_lasso(wide, data[:36], [0.3, 0.6], alpha=0.03, weights="w")
    for fit in (process, qr.rq_lasso(FORMULA, data, 0.3, adaptive=True), process[0.3].refit()):
        report = r_bridge.compare(fit)
        assert set(report.table["status"]) == {"agrees", "no counterpart"}, report
    process[0.3].objective *= 1 + 1e-7
    assert not r_bridge.compare(process).ok
