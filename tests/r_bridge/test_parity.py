"""qreg_ts against quantreg's recorded answers. These tests need no R."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from qreg_ts import rq, rq_fit
from r_bridge.installation import find_rscript
from tests.r_bridge.models import CONSTRAINTS, MODELS, REFERENCE, fit, load, recorded

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")

FITS = recorded("fits").set_index(["case", "tau"])
every_fit = pytest.mark.parametrize(("case", "tau"), list(FITS.index))

# Where quantreg's rank bounds are no reference: rows tie at a kink of the profile, or the response is too
# large for its tolerances (the same model in GWh does agree). These are held to the definition instead.
OTHER_RANK_BOUNDS = {
    "engel": [0.02],
    "engel_weights": [0.5],
    "stackloss": [0.1, 0.5, 0.75],
    "hong_kong_factor": [0.25, 0.5, 0.75],
    "electricity_poly": [0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98],
    "timber": [0.25, 0.5, 0.75, 0.9],
}


def terms(case, tau):
    table = recorded("terms")
    return table[(table["case"] == case) & (table["tau"] == tau)]


def agrees(ours, theirs, rtol):
    """Compare relatively. Only a number that is zero but for rounding gets an absolute allowance."""
    return np.isclose(ours, theirs, rtol=rtol, atol=0) | ((np.abs(ours) < 1e-13) & (np.abs(theirs) < 1e-13))


def test_every_model_is_recorded_from_one_tail_to_the_other():
    taus = recorded("fits").groupby("case")["tau"].agg(["min", "max"])
    assert set(taus.index) == set(MODELS)
    assert (taus == [0.02, 0.98]).all(axis=None)


@every_fit
def test_loss_aic_and_coefficients(case, tau):
    ours, theirs, coef = fit(case, tau), FITS.loc[case, tau], terms(case, tau)["coef"].to_numpy()
    assert ours.nobs == theirs["nobs"]
    assert_allclose(ours.objective, theirs["loss"], rtol=1e-9)
    assert_allclose(ours.aic, theirs["aic"], rtol=1e-6)
    assert ours.unique == theirs["unique"]
    if theirs["unique"]:
        assert agrees(ours.params, coef, 1e-7).all()
    # Unique or not, R's coefficients must be optimal for our design, column for column.
    losses = ours.loss.rho(ours.model.endog - ours.model.exog @ coef)
    weights = 1 if ours.model.weights is None else ours.model.weights
    assert_allclose((weights * losses).sum(), ours.objective, rtol=1e-9)


def comparable_errors():
    """Leave out what depends on which of several optima a solver takes, and what R fails to compute."""
    for (case, tau), row in FITS.iterrows():
        unique = {"nid": row["nid_unique"], "ker": row["unique"], "iid": row["unique"]}
        yield from ((case, tau, se) for se in unique if unique[se] and terms(case, tau)[se].notna().all())


@pytest.mark.parametrize(("case", "tau", "se"), list(comparable_errors()))
def test_standard_errors(case, tau, se):
    ours, theirs = fit(case, tau, cov_type=se), terms(case, tau)
    assert_allclose(ours.bse, theirs[se], rtol=1e-6)
    if se == "nid" and ours.unique:  # R's p-values are one less a probability, so no finer than 1e-16.
        assert_allclose(ours.pvalues, theirs["nid_pvalue"], rtol=1e-6, atol=1e-15)


@every_fit
def test_rank_intervals(case, tau):
    ours = fit(case, tau)
    bounds = ours.conf_int(0.1, method="rank").to_numpy()
    theirs = terms(case, tau)[["rank_lower", "rank_upper"]].to_numpy()
    same = agrees(bounds, np.where(np.abs(theirs) > 1e300, np.copysign(np.inf, theirs), theirs), 1e-6)
    assert same.all() == (tau not in OTHER_RANK_BOUNDS.get(case, []))
    for j, k in np.argwhere(~same):
        assert_on_last_accepted_step(ours, j, 2 * k - 1, bounds[j, k])


def assert_on_last_accepted_step(ours, j, side, bound):
    """Bisect for where the rank test starts to reject. Its statistic must be flat from there to `bound`."""
    weights = np.ones(ours.nobs) if ours.model.weights is None else ours.model.weights
    X, y, tau = weights[:, None] * ours.model.exog, weights * ours.model.endog, ours.tau
    x, others = X[:, j], np.delete(X, j, axis=1)
    spread = np.sqrt(tau * (1 - tau) * np.linalg.lstsq(others, x)[1][0])
    cutoff = stats.t.ppf(0.95, ours.df_resid)

    def statistic(distance):
        return -side * rq_fit(others, y - (bound + side * distance) * x, tau).dual @ x / spread

    tiny = 1e-6 * np.abs(weights * ours.resid).mean() / spread
    accepted, rejected = -tiny, 1e7 * tiny
    assert statistic(accepted) <= cutoff < statistic(rejected)
    while rejected - accepted > tiny:
        middle = (accepted + rejected) / 2
        accepted, rejected = (middle, rejected) if statistic(middle) <= cutoff else (accepted, middle)
    assert statistic(accepted) == pytest.approx(statistic(min(tiny, accepted)))


def comparable_slopes():
    for row in recorded("slopes").itertuples():
        taus = [float(tau) for tau in row.taus.split()]
        if all(FITS.loc[(row.case, tau), "unique"] for tau in taus):
            yield pytest.param(row, taus, id=f"{row.case}-{row.taus}-{row.se}")


@pytest.mark.parametrize(("theirs", "taus"), list(comparable_slopes()))
def test_anova(theirs, taus):
    ours = fit(theirs.case, taus, cov_type=theirs.se).test_equal_slopes()
    assert ours.df == (theirs.df, theirs.df_resid)
    assert_allclose(ours.statistic, theirs.statistic, rtol=1e-6)
    assert_allclose(ours.pvalue, theirs.pvalue, rtol=1e-6, atol=1e-15)


@pytest.mark.parametrize("case", CONSTRAINTS)
def test_constrained_fits(case):
    for tau, theirs in recorded("constrained").query("case == @case").groupby("tau"):
        ours = rq("admissions ~ so2 + no2 + dust", load("hong_kong"), tau=tau, constraints=CONSTRAINTS[case])
        assert_allclose(ours.objective, theirs["loss"].iloc[0], rtol=1e-9)
        assert agrees(ours.params, theirs["coef"].to_numpy(), 1e-7).all()


@pytest.mark.live_r
def test_the_recordings_are_what_r_answers_now(tmp_path):
    subprocess.run([find_rscript(), REFERENCE / "record.R", tmp_path], check=True, capture_output=True)
    for name in ("fits", "terms", "slopes", "constrained", "barro"):
        now, then = recorded(name, tmp_path), recorded(name)
        if name == "terms":  # Those bounds hang on rounding, which differs between machines.
            steady = [
                tau not in OTHER_RANK_BOUNDS.get(case, []) for case, tau in then[["case", "tau"]].values
            ]
            now, then = (each.loc[steady] for each in (now, then))
        pd.testing.assert_frame_equal(now, then, rtol=1e-7, atol=1e-13)
