import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.inference.conditional import ConditionalRatio
from qreg_ts.results.testing import ContradictionError
from tests.linear.test_constraints import RULES, sample

FORMULA = "y ~ a + b + c"
LOSSES = [qr.Quantile(0.3), qr.LeastSquares(), qr.Huber()]


def polyhedron(seed):
    """Three rules in three dimensions, which some point whose first coordinate is zero satisfies."""
    rng = np.random.default_rng(seed)
    rules = rng.standard_normal((3, 3))
    rules /= np.linalg.norm(rules, axis=1, keepdims=True)
    return rules, rules @ [0, *rng.standard_normal(2)] - rng.exponential(0.5, 3)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(-3, 3))
def test_the_exact_pvalue_is_that_of_many_draws_and_the_statistic_an_optimisers(seed, deviate):
    (rules, limits), axis = polyhedron(seed), np.eye(3)[:, :1]
    ratio = ConditionalRatio(rules, limits, axis)
    statistic, pvalue = ratio.exact_test(deviate)
    draws = stats.norm.ppf(np.arange(0.5, 4000) / 4000)[:, None]
    assert (statistic, pvalue) == pytest.approx(ratio.simulated_test(np.array([deviate]), draws), abs=2e-3)
    feasible = {"type": "ineq", "fun": lambda u: rules @ u - limits}
    free, null = (
        minimize(
            lambda u: np.sum((u - deviate * axis[:, 0]) ** 2), np.zeros(3), constraints=each, tol=1e-12
        ).fun
        for each in ([feasible], [feasible, {"type": "eq", "fun": lambda u: u[0]}])
    )
    assert statistic == pytest.approx(null - free, abs=1e-5)


def test_one_bound_gives_the_intervals_of_feldman_and_cousins():
    # Table X of Feldman and Cousins (1998): a mean of at least 0, and its 95% upper limit by observation.
    for observed, upper in [(-2.0, 0.62), (-1.0, 1.10), (0.0, 1.96), (1.0, 2.96)]:
        ratio = ConditionalRatio(np.ones((1, 1)), np.array([-upper]), np.ones((1, 1)))
        assert ratio.exact_test(observed - upper)[1] == pytest.approx(0.05, abs=2e-3)


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
def test_a_distant_constraint_changes_nothing(loss):
    free, bounded = (
        qr.mreg(FORMULA, sample(c=0.1), loss, constraints=rule, cov_type="multiplier")
        for rule in (None, "b >= -9")
    )
    np.testing.assert_allclose(bounded.tidy().iloc[:, 1:], free.tidy().iloc[:, 1:], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
def test_intervals_hold_the_values_that_the_test_accepts(loss):
    for seed, a in enumerate([-0.2, 0.0, 0.1]):
        fit = qr.mreg(FORMULA, sample(seed, a=a), loss, constraints=RULES)
        for term, (low, high) in fit.conf_int().loc[["a", "c"]].iterrows():
            hair = 0.02 * fit.bse[term]
            for inside, outside in [(high - hair, high + hair), (low + hair, low - hair)][: 1 + (low != 0)]:
                assert fit.test(f"{term} = {inside}").pvalue > 0.048
                assert fit.test(f"{term} = {outside}").pvalue < 0.052
            assert low <= fit.params[term] <= high


def test_a_true_constraint_shortens_the_interval_of_a_correlated_term():
    lengths = []
    for seed in range(25):
        fit = qr.rq(FORMULA, sample(seed), constraints="a >= 0")
        lengths.append(
            [
                np.ptp(fit._bounds(np.eye(4)[3:], 0.05, None)),
                np.ptp(fit._uncertainty.scores[0].bounds(np.eye(4)[3], 0.05)),
            ]
        )
    constrained, free = np.mean(lengths, axis=0)
    assert constrained < 0.99 * free


def test_the_released_and_the_published_procedures_have_names():
    data, options = datasets.load_hong_kong(), {"constraints": ["so2 >= 0", "no2 >= 0"], "seed": 0}
    released, published, default = (
        qr.rq("admissions ~ L(admissions) + so2 + no2", data, cov_kwds={"inference": name}, **options)
        for name in ("wald", "projected", "score")
    )
    counts = [2001 * released.test("no2 = 0.1", method=method).pvalue for method in (None, "lr", "rank")]
    assert counts == pytest.approx([190, 322, 141])  # From release 0.1.0, as are the next two numbers.
    assert (released.conf_int().loc["so2", 1], released.bse["so2"]) == pytest.approx((0.37021488, 0.17826415))
    for fit in (released, default):
        np.testing.assert_allclose(fit.conf_int(method="projected"), published.conf_int())
    assert published.test("no2 = 0.1").pvalue < released.test("no2 = 0.1").pvalue


def test_equalities_a_process_and_a_stored_fit():
    process = qr.rq(FORMULA, sample(), [0.3, 0.7], constraints=["a >= 0", "b = 1", "b + c <= 1.05"], seed=0)
    bounds = process[0.3].conf_int()
    assert bounds.loc["b"].tolist() == [1, 1]
    assert bounds.loc["c", 1] <= 0.05 + 1e-12
    assert np.isnan(process.pvalues.loc["b"]).all()
    assert str(pickle.loads(pickle.dumps(process)).summary()) == str(process.summary())
    for null in ("c = 1", ["a = 1", "a = 2"]):
        with pytest.raises(ContradictionError):
            process[0.3].test(null)


def test_constraints_that_the_data_contradict_are_noted():
    true, false = (qr.rq(FORMULA, sample(), constraints=f"a >= {limit}") for limit in (0, 1))
    assert "contradict" not in str(true.summary())
    assert "contradict" in " ".join(false.summary().notes)
    assert "contradict" in " ".join(false.test("c = 0").notes)


def test_in_a_tail_the_default_holds_and_the_bootstrap_warns():
    fits = [qr.rq(FORMULA, sample(seed, n=200), 0.05, constraints=RULES[:2]) for seed in range(60)]
    assert np.mean([fit.test("c = 0").pvalue <= 0.05 for fit in fits]) < 0.12
    with pytest.warns(qr.InferenceWarning, match="too few for 4 terms"):
        fits[0].test("c = 0", method="lr")
