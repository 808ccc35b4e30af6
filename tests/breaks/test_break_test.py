import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.breaks.gradient import PathBootstrap
from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.inference.blocks import minimum_volatility
from qreg_ts.simulation import wu_zhou

FORMULA = "admissions ~ so2 + no2 + dust"
LOSSES = [qr.Quantile(0.8), qr.LeastSquares(), qr.Huber(1.5), qr.Lq(1.5), qr.Expectile(0.3)]


@pytest.fixture(scope="module")
def hong_kong():
    return datasets.load_hong_kong().loc["1995"]


def test_the_published_least_squares_test(hong_kong):
    test = qr.mreg(FORMULA, hong_kong, loss=qr.LeastSquares()).break_test(
        block_size=20, n_boot=20_000, seed=0
    )
    assert test.statistic == pytest.approx(10464.35, abs=0.005)
    assert [test.critical_values[level] for level in (0.1, 0.05)] == pytest.approx(
        [10532.89, 11973.6], rel=0.03
    )
    assert test.process[test.location] == test.statistic
    assert isinstance(test.location, pd.Timestamp)


def test_the_published_quantile_tests(hong_kong):
    process = qr.rq(FORMULA, hong_kong, tau=[0.2, 0.4, 0.7, 0.8])
    statistics = [fit.break_test(scores="sign", n_boot=9).statistic for fit in process]
    assert statistics == pytest.approx([61.27, 85.53, 78, 70.27], abs=0.01)
    test = process[0.4].break_test(scores="sign", block_size=7, bandwidth=0.16, n_boot=20_000, seed=0)
    assert [test.critical_values[level] for level in (0.1, 0.05)] == pytest.approx([74.75, 85.33], rel=0.03)


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
def test_the_streamed_paths_equal_the_algorithm_written_out(loss):
    fit, m, h, n = qr.mreg("y ~ .", wu_zhou("IV", 60, seed=0), loss=loss), 5, 0.3, 60
    X, resid, steps = fit.model.exog, fit.resid.to_numpy(), n - m + 1
    scores = fit._estimate.psi[:, None] * X
    slope = (
        stats.norm.pdf(resid, scale=h) if fit.tau else (loss.psi(resid + h) - loss.psi(resid - h)) / (2 * h)
    )
    running = np.cumsum(slope[:, None, None] * X[:, :, None] * X[:, None, :], axis=0)
    blocks = np.array([scores[j : j + m].sum(axis=0) - m / n * scores.sum(axis=0) for j in range(steps)])
    expected = []
    for normal in np.random.default_rng(1).standard_normal((steps, 7)).T:
        path = np.cumsum(blocks * normal[:, None], axis=0) / np.sqrt(m * steps)
        tied = path - running[:steps] @ np.linalg.solve(running[steps - 1], path[-1])
        expected.append(np.linalg.norm(tied[m - 1 :], axis=1).max())
    bootstrap = PathBootstrap([ScoreProcess.of(fit._estimate, False, False)], [h], m)
    np.testing.assert_allclose(bootstrap._batch(np.random.default_rng(1), 7), expected)


def test_sq_is_invariant_and_near_qus_package(hong_kong):
    other = hong_kong.assign(so2=hong_kong.so2 * 1e6, dust=hong_kong.dust / 50)
    for tau, theirs in [(0.2, 1.624), (0.5, 1.409), (0.8, 1.818)]:
        test = qr.rq(FORMULA, hong_kong, tau=tau).break_test(method="sq")
        reordered = qr.rq("admissions ~ dust + so2 + no2", other, tau=tau).break_test(method="sq")
        assert reordered.statistic == pytest.approx(test.statistic)
        assert test.statistic == pytest.approx(theirs, abs=0.25)
        assert test.pvalue == pytest.approx(1 - stats.kstwobign.cdf(test.statistic) ** 4)
    assert test.critical_values[0.05] == pytest.approx(1.590, abs=5e-4)


@pytest.mark.parametrize("loss", [*LOSSES[:2], qr.Huber(scale="mad"), *LOSSES[3:]], ids=repr)
@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([1e-8, 1e9]))
def test_pvalues_do_not_depend_on_the_units(loss, seed, scale):
    def pvalue(data, **options):
        return qr.mreg("y ~ .", data, loss=loss).break_test(n_boot=199, seed=1, **options).pvalue

    data = wu_zhou("IV", 150, seed=seed)
    assert pvalue(data.assign(y=data.y * scale)) == pvalue(data)
    assert pvalue(data.assign(x1=1e5 * data.x1 + 7), standardize=True) == pvalue(data, standardize=True)


@pytest.mark.parametrize("loss", LOSSES[:2], ids=repr)
def test_size_under_changing_dependence(loss):
    fits = (
        qr.mreg("y ~ x", wu_zhou("II", 300, loss=loss, seed=seed), loss=loss, seed=seed)
        for seed in range(300)
    )
    rate = np.mean([fit.break_test(n_boot=99).pvalue <= 0.1 for fit in fits])
    assert abs(rate - 0.1) < 3 * np.sqrt(0.09 / 300)


def test_a_break_is_found_and_dated_singly_and_jointly():
    data = wu_zhou("II", 600, jump=0.8, seed=0).assign(date=pd.date_range("2001", periods=600))
    process, huber = qr.rq("y ~ x", data, tau=[0.3, 0.7]), qr.mreg("y ~ x", data)
    for test in (
        huber.break_test(seed=0),
        process.break_test(seed=0),
        qr.break_test([process, huber], seed=0),
    ):
        assert test.pvalue < 0.01
        assert abs(test.location - data.date[299]).days < 30
        assert (test.statistic > test.critical_values[0.01]) == (test.pvalue <= 0.01)
    assert len(test.bandwidth) == 3
    assert (
        pickle.loads(pickle.dumps(test)).plot().axes[0].lines[1].get_ydata()[0] == test.critical_values[0.05]
    )


def test_a_joint_test_shares_its_draws(hong_kong):
    fit = qr.rq(FORMULA, hong_kong)
    assert qr.break_test([fit, fit], seed=1).pvalue == fit.break_test(seed=1, n_jobs=2).pvalue


def test_an_equality_constraint_leaves_the_other_scores_to_test(hong_kong):
    constrained = qr.rq(FORMULA, hong_kong, constraints="dust = 0").break_test(seed=1)
    smaller = qr.rq("admissions ~ so2 + no2", hong_kong).break_test(seed=1)
    assert (constrained.statistic, constrained.pvalue) == pytest.approx((smaller.statistic, smaller.pvalue))


def test_the_papers_bandwidth_rule_scales_with_the_response(hong_kong):
    one, ten = (
        qr.rq(f"I({k}*admissions) ~ so2", hong_kong).break_test(bandwidth="mv", scores="sign")
        for k in (1, 10)
    )
    assert ten.bandwidth == pytest.approx(10 * one.bandwidth)


def test_blocks_grow_with_the_dependence():
    noise = np.random.default_rng(0).normal(size=(20, 2000, 1))
    smooth = np.apply_along_axis(np.convolve, 1, noise, np.ones(6), "same")
    assert np.median([*map(minimum_volatility, smooth)]) > np.median([*map(minimum_volatility, noise)])


def test_a_long_series_never_holds_all_its_paths():
    columns = np.random.default_rng(0).normal(size=(5, 100_000))
    fit = qr.mreg("y ~ .", dict(zip("yabcd", columns, strict=True)), loss=qr.LeastSquares())
    tracemalloc.start()
    fit.break_test(n_boot=400, block_size=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # The normal draws alone would take 320 MB.


def test_what_cannot_be_tested_says_why(hong_kong):
    median, mean = qr.rq(FORMULA, hong_kong), qr.mreg(FORMULA, hong_kong, loss=qr.LeastSquares())
    attempts = {
        "one quantile fit": lambda: mean.break_test(method="sq"),
        "no effect with method='sq'": lambda: median.break_test(method="sq", block_size=5),
        "no effect on a least-squares": lambda: mean.break_test(bandwidth=1.0),
        "only on a quantile": lambda: mean.break_test(scores="sign"),
        "block_size": lambda: median.break_test(block_size=300),
        "limit": lambda: median.break_test(n_boot=10**11),
        "same rows": lambda: qr.break_test([median, qr.rq(FORMULA, hong_kong[1:])]),
        "binds": qr.rq(FORMULA, hong_kong, constraints="so2 >= 5").break_test,
        "perfect": qr.rq("I(2*so2) ~ so2", hong_kong).break_test,
        "result of rq": lambda: qr.break_test([]),
    }
    for message, attempt in attempts.items():
        with pytest.raises(qr.InputError, match=message):
            attempt()


def test_dates_put_the_rows_in_order_and_a_panel_is_refused(hong_kong):
    clean = qr.rq(FORMULA, hong_kong).break_test(n_boot=99, seed=0)
    download = hong_kong.reset_index().assign(date=hong_kong.index.strftime("%m/%d/%Y"))[::-1]
    test = qr.rq(FORMULA, download).break_test(n_boot=99, seed=0)
    assert (test.pvalue, test.location) == (clean.pvalue, clean.location)
    assert "sorted in time order by 'date'" in str(test.summary())
    panel = pd.concat([download.assign(city=city) for city in "ab"], ignore_index=True)
    with pytest.raises(qr.InputError, match="one series"):
        qr.rq(FORMULA, panel, entity="city").break_test()


def test_the_plot_takes_axes_and_labels(hong_kong):
    figure, panel = pyplot.subplots()
    test = qr.rq(FORMULA, hong_kong).break_test(n_boot=99, seed=0)
    assert test.plot(ax=panel, labels={"date": "1995", "title": "Median"}) is figure
    assert (panel.get_xlabel(), panel.get_title()) == ("1995", "Median")
    assert panel.get_ylabel()
