"""Inputs of the kinds that break other packages."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import qreg_ts as qr
from qreg_ts.linear import inference
from tests.oracles import lp_quantile

FITTERS = pytest.mark.parametrize("fit", [qr.rq, qr.mreg])


def sample(n=140, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 5, n)
    return pd.DataFrame({"y": 1 + x + rng.normal(size=n), "x": x, "w": rng.uniform(1, 2, n)})


@FITTERS
def test_dependent_columns_are_named(fit):
    days = pd.DataFrame(np.eye(7)[np.arange(140) % 7], columns=[f"day{k}" for k in range(7)])
    data = sample().join(days).assign(copy=lambda d: d.x, five=5.0)
    for terms, named in [
        (" + ".join(days), "'day6'.*'Intercept', 'day0'"),
        ("x + copy", "'copy'.*'x'"),
        ("x + five", "'five'.*'Intercept'"),
    ]:
        with pytest.raises(qr.InputError, match=named):
            fit(f"y ~ {terms}", data)


@FITTERS
def test_too_few_rows_gives_both_counts(fit):
    with pytest.raises(qr.InputError, match=r"2 of the 2 rows.*3 terms"):
        fit("y ~ x + w", sample(2))
    with pytest.raises(qr.InputError, match=r"3 terms: 0 of the 140 rows.*'w'"):
        fit("y ~ x + w", sample().assign(w=np.nan))


@pytest.mark.parametrize("scale", [1, 1e-8, 1e12])
@pytest.mark.parametrize("cov_type", ["nid", "iid", "ker", "hac"])
def test_a_raw_cubic_in_any_units_equals_the_rescaled_problem(scale, cov_type):
    t = np.arange(1, 12_001)
    data = pd.DataFrame({"t": t, "y": np.sin(t / 4000) + np.random.default_rng(0).normal(size=t.size)})
    wild = qr.rq("y ~ t + I(t^2) + I(t^3)", data.assign(y=data.y * scale), tau=0.3, cov_type=cov_type)
    tame = qr.rq("y ~ t + I(t^2) + I(t^3)", data.assign(t=t / 12_000), tau=0.3, cov_type=cov_type)
    assert wild.objective / scale == pytest.approx(tame.objective, rel=1e-10)
    np.testing.assert_allclose(wild.tvalues, tame.tvalues, rtol=1e-5)


@FITTERS
@pytest.mark.parametrize("response", ["I(2 + 3*x)", "I(0*x + 7)", "I(0*x)"])
def test_a_perfect_fit_has_no_standard_errors(fit, response):
    result = fit(f"{response} ~ x", sample())
    assert result.objective == 0
    with pytest.warns(qr.InferenceWarning, match="perfect"):
        assert result.bse.isna().all()
    assert result.pvalues.isna().all()
    assert "perfect" in str(result.summary())


@pytest.mark.parametrize("cov_type", ["nid", "iid", "ker", "boot", "hac", "multiplier"])
def test_counts_with_many_zeros_are_exact_and_flagged(cov_type):
    data = sample(300).assign(y=np.random.default_rng(1).poisson(0.4, 300))
    settings = {"n_boot": 30} if cov_type == "boot" else None
    result = qr.rq("y ~ x", data, cov_type=cov_type, cov_kwds=settings)
    assert result.objective == pytest.approx(lp_quantile(result.model.exog, result.model.endog, 0.5)[1])
    with pytest.warns(qr.InferenceWarning) as caught:
        result.summary()
    assert any("tied" in str(each.message) for each in caught)


def test_duplicated_rows_multiply_the_loss():
    once, thrice = qr.rq("y ~ x", sample(), tau=0.33), qr.rq("y ~ x", pd.concat([sample()] * 3), tau=0.33)
    assert thrice.objective == pytest.approx(3 * once.objective)
    np.testing.assert_allclose(thrice.params, once.params)


@pytest.mark.parametrize(("n", "tau"), [(4, 0.5), (20, 0.95)])
@pytest.mark.parametrize("cov_type", ["nid", "iid", "ker", "hac", "multiplier"])
def test_a_tiny_sample_fits_and_warns(n, tau, cov_type):
    result = qr.rq("y ~ x", sample(n), tau=tau, cov_type=cov_type)
    assert result.objective == pytest.approx(lp_quantile(result.model.exog, result.model.endog, tau)[1])
    with pytest.warns(qr.InferenceWarning) as caught:
        result.summary()
    assert "too few" in str(caught[0].message)


@pytest.mark.parametrize("tau", [0, 1, 50, np.nan, [0.2, 0.2], [], "0.5", None, True])
def test_bad_tau(tau):
    with pytest.raises(qr.InputError, match="tau"):
        qr.rq("y ~ x", sample(), tau=tau)


def test_the_median_of_an_even_sample_is_flagged():
    with pytest.warns(qr.NonUniqueWarning):
        result = qr.rq("y ~ 1", sample())
    assert result.params.iloc[0] in np.sort(sample().y)[69:71]
    assert not result.unique
    assert "non-unique" in str(result.summary())
    assert qr.rq("y ~ 1", sample(141)).unique


def test_three_million_rows_take_linear_memory():
    data = sample(3_000_000)
    qr.rq("y ~ x", data[:100_000]).bse  # Compile first, so that only the arrays are counted.  # noqa: B018
    tracemalloc.start()
    result = qr.rq("y ~ x", data)
    errors = (result.params - 1) / result.bse
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert errors.abs().max() < 4
    assert peak < 30 * 8 * len(data)


def test_a_fit_does_no_covariance_work_until_asked(monkeypatch):
    monkeypatch.setattr(inference, "estimate_covariance", lambda *_, **__: 1 / 0)
    result = qr.rq("y ~ x", sample(90), cov_type="boot")
    assert len(result.predict(sample(5))) == 5
    assert "nobs=90" in repr(result)
    with pytest.raises(ZeroDivisionError):
        result.conf_int()


@FITTERS
def test_rows_are_dropped_by_position_with_their_weights_and_groups(fit):
    data = sample().assign(firm=np.arange(140) % 35).set_axis(np.arange(140) % 10)
    data.iloc[[3, 50], 0], data.iloc[77, 2], data.iloc[90, 2] = np.nan, np.nan, 0
    messy = fit("y ~ x", data, weights=data.w.to_numpy(), cov_type="cluster", cov_kwds={"groups": data.firm})
    kept = data.reset_index(drop=True).drop([3, 50, 77, 90])
    clean = fit("y ~ x", kept, weights="w", cov_type="cluster", cov_kwds={"groups": "firm"})
    pd.testing.assert_frame_equal(messy.tidy(), clean.tidy())
    assert "3 missing, 1 of zero weight" in str(messy.summary())


@pytest.mark.parametrize("weights", [-np.ones(140), np.full(140, np.inf), np.ones(3), "nothing", ["a"] * 140])
def test_bad_weights(weights):
    with pytest.raises(qr.InputError, match="weights"):
        qr.rq("y ~ x", sample(), weights=weights)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("x", np.inf),
        ("log(x)", 0),
        ("log(x)", -1),
        ("I(log(x) > 1)", -1),
        ("poly(sqrt(x), 2)", -1),
        ("I(1/x)", 0),
    ],
)
def test_an_invalid_value_names_its_term_and_rows(term, value):
    data = sample().set_axis([f"r{k}" for k in range(140)])
    data.loc[["r5", "r9"], "x"] = value
    with pytest.raises(qr.InputError, match="rows r5, r9") as caught:
        qr.rq(f"y ~ {term}", data)
    assert term in str(caught.value)


@pytest.mark.parametrize("pattern", ["{},5", "1 {}00", "${}.25", "{}"])
def test_numbers_stored_as_text(pattern):
    data = sample().assign(price=[pattern.format(k) for k in range(139)] + ["n/a"])
    for formula in ("y ~ price", "price ~ x", "y ~ log(price)"):
        with pytest.raises(qr.InputError, match="'price' holds numbers stored as text"):
            qr.rq(formula, data)


@pytest.mark.parametrize(
    "convert",
    [
        lambda d: d.convert_dtypes(),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        lambda d: d.astype({"x": "float32", "flag": bool}),
        lambda d: d.astype({"flag": "boolean", "y": object}),
        lambda d: d.to_dict("list"),
        pl.from_pandas,
    ],
)
def test_any_container_gives_the_float64_result(convert):
    data = sample().assign(
        x=lambda d: np.round(8 * d.x) / 8, flag=np.arange(140) % 2 * 1.0, g=list("abcde") * 28
    )
    data.loc[4, "x"] = np.nan
    ours, plain = (qr.rq("y ~ x + flag + g", each, tau=0.4) for each in (convert(data), data))
    pd.testing.assert_frame_equal(ours.tidy(), plain.tidy())
    np.testing.assert_array_equal(ours.predict(convert(data)), plain.predict(data))


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize(
    "answer",
    [
        lambda fit: fit(cov_type="hac").bse,
        lambda fit: fit(cov_type="block").bse,
        lambda fit: fit(cov_type="multiplier").bse,
        lambda fit: fit().break_test(n_boot=199).statistic,
        lambda fit: fit().test("x = 1", method="lr").pvalue,
    ],
)
def test_order_dependent_methods_put_the_dates_in_order(answer):
    data = sample().set_axis(pd.date_range("2001", periods=140))
    forward, backward = (partial(qr.rq, "y ~ x", rows, seed=1) for rows in (data, data[::-1]))
    np.testing.assert_array_equal(answer(backward), answer(forward))
    with pytest.raises(qr.InputError, match="time order"):
        answer(partial(qr.rq, "y ~ x", pd.concat([data, data])))


def test_a_fit_is_independent_of_later_changes_to_the_data():
    data, untouched = sample(), sample()
    result = qr.rq("y ~ x", data, weights="w")
    pd.testing.assert_frame_equal(data, untouched)
    data.iloc[:, :] = 1.0
    params = result.params
    params.iloc[0] = 99
    pd.testing.assert_frame_equal(result.tidy(), qr.rq("y ~ x", untouched, weights="w").tidy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov_type": "robust"}, "cov_type must be"),
        ({"cov_kwds": {"maxlags": 3}}, "maxlags"),
        ({"cov_kwds": {"n_boot": 99}}, "belongs to cov_type 'boot'"),
        ({"cov_type": "cluster"}, "groups"),
        ({"cov_type": "cluster", "cov_kwds": {"groups": np.ones(140)}}, "one cluster"),
        ({"cov_type": "hac", "cov_kwds": {"kernel": "box"}}, "kernel"),
        ({"cov_type": "hac", "cov_kwds": {"bandwidth": -1}}, "bandwidth"),
        ({"cov_type": "block", "cov_kwds": {"block_size": 1000}}, "block_size"),
        ({"cov_type": "boot", "cov_kwds": {"n_boot": 10**12}}, "limit"),
        ({"noncrossing": True}, "two levels"),
        ({"missing": "ignore"}, "missing"),
        ({"seed": 1.5}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_no_option_is_ignored(options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq("y ~ x", sample(), **options)


def test_a_dummy_for_one_row_is_pointed_out():
    result = qr.rq("y ~ x + spike", sample().assign(spike=np.arange(140) == 7), cov_type="hac")
    with pytest.warns(qr.InferenceWarning, match="single row"):
        result.summary()


def test_a_pilot_estimate_of_zero_gives_the_widest_bandwidth():
    from qreg_ts.inference.long_run import automatic_lags

    # With two pilot lags, the autocovariances of this series sum to exactly zero.
    scores = np.array([1.0, -1, 0, 0] * 3)[:, None]
    assert automatic_lags(scores) == 3
