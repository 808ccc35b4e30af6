from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.breaks.stretches import _best_partitions, centre_within, clear_stretches
from qreg_ts.simulation import wu_zhou

N = 200
MIDDLE = (np.arange(N) >= N // 3) & (np.arange(N) < 2 * N // 3)


def shifted(size, seed):
    x, errors = np.random.default_rng(seed).standard_normal((2, N))
    return pd.DataFrame({"y": 1 + x + size * MIDDLE + errors, "x": x})


@pytest.mark.parametrize(
    "loss", [qr.Quantile(0.5), qr.LeastSquares(), qr.Huber(), qr.Lq(1.5), qr.Expectile(0.3)], ids=repr
)
def test_a_larger_break_is_still_found(loss):
    for seed, size in enumerate([2, 5, 10, 1e4]):
        assert qr.mreg("y ~ x", shifted(size, seed), loss=loss).break_test(n_boot=199, seed=0).pvalue <= 0.05


def test_the_papers_bootstrap_warns_when_it_takes_a_break_for_dependence():
    with pytest.warns(qr.InferenceWarning, match="Leave block_size out"):
        assert qr.rq("y ~ x", shifted(5, 0)).break_test(block_size="mv", seed=0).pvalue > 0.2


def test_the_released_pvalue_is_kept_by_name():
    fit = qr.rq("admissions ~ so2 + no2 + dust", datasets.load_hong_kong().loc["1995"], tau=0.3)
    assert fit.break_test(block_size="mv", seed=0).pvalue == pytest.approx(167 / 2001)


def test_dependence_alone_is_seldom_taken_for_a_shift():
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((100, N + 50)))[:, 50:]
    found = [len(clear_stretches(np.sign(each)[:, None], np.ones((N, 1)), each)) > 2 for each in noise]
    assert np.mean(found) <= 0.08


def test_the_stretches_are_those_of_a_brute_force_search():
    scores = np.random.default_rng(0).standard_normal((45, 2))
    allowed = [edges for inner in combinations(range(45), 2) if np.diff(edges := [0, *inner, 45]).min() >= 10]
    best = min(allowed, key=lambda edges: np.sum(centre_within(scores, np.array(edges)) ** 2))
    assert list(_best_partitions(scores, 10))[1].tolist() == best


def test_a_break_hidden_by_small_units_is_reported():
    x, errors = np.random.default_rng(0).standard_normal((2, N))
    fit = qr.rq("y ~ x", {"y": (1 + 2 * (np.arange(N) >= 100)) * x + errors, "x": x / 100})
    with pytest.warns(qr.InferenceWarning, match="units may hide a break"):
        test = fit.break_test(seed=0)
    assert test.pvalue > 0.05 > test.standardized.pvalue
    assert test.standardized.pvalue == fit.break_test(standardize=True, seed=0).pvalue
    assert "Standardised" in str(test.summary())


@pytest.mark.parametrize("model", ["II'", "II*"])
def test_the_heavy_tailed_models_have_the_stated_quantile(model):
    data = wu_zhou(model, 40_000, loss=qr.Quantile(0.8), seed=0)
    below = (data.y <= 1 + data.x).to_numpy().reshape(4, -1).mean(axis=1)
    np.testing.assert_allclose(below, 0.8, atol=0.02)
