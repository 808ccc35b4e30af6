from itertools import product
from math import log

import numpy as np
import pytest
from scipy import stats

from qreg_ts.forecasting.coverage import conditional_coverage, unconditional_coverage


def christoffersen(hits, tau):
    """The ratio from the table of transitions, as it is usually written."""
    table = np.zeros((2, 2))
    np.add.at(table, (hits[:-1], hits[1:]), 1)
    null = [1 - tau, tau]
    cells = [(i, j) for i, j in product(range(2), repeat=2) if table[i, j]]
    return 2 * sum(table[i, j] * log(table[i, j] / table[i].sum() / null[j]) for i, j in cells)


@pytest.mark.parametrize("tau", [0.1, 0.5])
def test_p_values_equal_an_enumeration_of_every_series(tau):
    series = np.array(list(product([0, 1], repeat=9)))
    counts = series.sum(axis=1)
    chances = tau**counts * (1 - tau) ** (9 - counts)
    kupiec = 2 * (stats.binom.logpmf(counts, 9, counts / 9) - stats.binom.logpmf(counts, 9, tau))
    markov = np.array([christoffersen(hits, tau) for hits in series])
    for test, ratios in ((unconditional_coverage, kupiec), (conditional_coverage, markov)):
        for k in [*range(0, 512, 13), 511]:
            expected = ratios[k], chances[ratios >= ratios[k] - 1e-9].sum()
            assert test(series[k] == 1, tau) == pytest.approx(expected, abs=1e-10)


def test_long_series_approach_chi_squared():
    hits = np.random.default_rng(0).random(5000) < 0.3
    for test, freedom in ((unconditional_coverage, 1), (conditional_coverage, 2)):
        statistic, pvalue = test(hits, 0.3)
        assert pvalue == pytest.approx(stats.chi2.sf(statistic, freedom), abs=0.02)


def test_only_the_conditional_test_sees_hits_that_cluster():
    hits = np.arange(400) % 100 < 10
    assert unconditional_coverage(hits, 0.1)[1] == pytest.approx(1)
    assert conditional_coverage(hits, 0.1)[1] < 1e-10
