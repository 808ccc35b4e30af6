import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qreg_ts.errors import ConvergenceError
from qreg_ts.losses import Expectile, Huber, LeastSquares, Lq
from qreg_ts.solvers import smooth
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.restrictions import Restrictions

CONIC = {
    LeastSquares(): lambda e: cp.square(e) / 2,
    Huber(1.345): lambda e: cp.huber(e, 1.345) / 2,
    Huber(0.001): lambda e: cp.huber(e, 0.001) / 2,
    Expectile(0.02): lambda e: 0.02 * cp.square(cp.pos(e)) + 0.98 * cp.square(cp.neg(e)),
    Lq(1.5): lambda e: cp.power(cp.abs(e), 1.5),
    Lq(1.125): lambda e: cp.power(cp.abs(e), 1.125),
    Lq(4): lambda e: cp.power(cp.abs(e), 4),
}


def make(seed, n=70):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2)), rng.random(n) < 0.4])
    y = X.sum(axis=1) + rng.standard_t(4, n)
    return X, np.round(y) if seed % 2 else y, rng.uniform(0.2, 3, n)


@pytest.mark.filterwarnings("ignore::UserWarning:cvxpy", "ignore:Power atom", "ignore:Solution may be")
@settings(max_examples=100)
@given(st.sampled_from(list(CONIC)), st.integers(0, 10**6), st.booleans())
def test_loss_is_as_low_as_a_conic_solvers(loss, seed, constrained):
    X, y, weights = make(seed)
    R, r = np.array([[0, -1.0, 0, 0], [0, 1, 1, 0], [1, 0, 0, -1]]), np.array([-0.5, 1.0, 0.3])
    params = cp.Variable(4)
    rules = [R[:2] @ params >= r[:2], R[2] @ params == r[2]] if constrained else []
    cp.Problem(cp.Minimize(weights @ CONIC[loss](y - X @ params)), rules).solve(solver="CLARABEL")
    theirs = weights @ loss.rho(y - X @ params.value)
    # Clarabel oversteps the constraints by its tolerance, which buys it a lower loss. Give both the same set.
    r = np.append(np.minimum(r, R @ params.value)[:2], R[2] @ params.value)
    restrictions = Restrictions(R, r, np.array([False, False, True]), ("",) * 3) if constrained else None
    ours = Sample(X, y, weights, restrictions).fit(loss)
    assert theirs * (1 - 1e-4) <= ours.objective <= theirs * (1 + 1e-7)
    if constrained:
        matrix, bound = restrictions.one_sided()
        assert (matrix @ ours.params - bound).min() > -1e-10


@given(st.sampled_from(list(CONIC)), st.integers(0, 10**6), st.integers(-8, 12))
def test_scores_sum_to_zero_in_any_units(loss, seed, power):
    X, y, _ = make(2 * seed)
    if isinstance(loss, Huber):
        loss = Huber(loss.c * 10.0**power)
    X = X * [1, 1e-6, 1e7, 1]
    psi = Sample(X, y * 10.0**power).fit(loss).psi
    # Near q = 1 the derivative is so steep at zero that a residual's rounding shows in it.
    tolerance = 2e-3 if loss == Lq(1.125) else 1e-7
    assert np.all(np.abs(psi @ X) <= tolerance * (np.abs(psi) @ np.abs(X)))


@pytest.mark.parametrize("loss", CONIC, ids=repr)
def test_a_perfect_fit_has_no_residuals(loss):
    X = make(0)[0]
    fit = Sample(X, X @ [1, 2, 3, 4]).fit(loss)
    np.testing.assert_allclose(fit.params, [1, 2, 3, 4])
    assert fit.objective == 0


def test_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(smooth, "MAX_STEPS", 1)
    with pytest.raises(ConvergenceError, match="did not converge"):
        Sample(*make(0)).fit(Huber(0.1))
