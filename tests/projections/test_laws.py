import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import qreg_ts as qr
from qreg_ts.projections.distribution import fit_laws
from qreg_ts.projections.laws import skew_t

LEVELS = [0.05, 0.25, 0.75, 0.95]
DEGREES = list(range(1, 31))


def laws(quantiles, levels=LEVELS, degrees=DEGREES):
    quantiles = np.atleast_2d(quantiles)
    return fit_laws(quantiles, levels, degrees, pd.Series(np.zeros(len(quantiles)), name="y"), 1)


@pytest.mark.parametrize("df", [1, 2, 3, 8, 29, 200])
@pytest.mark.parametrize("shape", [-30.0, -0.9, 0.0, 4.0])
def test_the_closed_forms_equal_integrals_of_the_density(df, shape):
    def density(x):
        return 2 * stats.t.pdf(x, df) * stats.t.cdf(shape * x * np.sqrt((df + 1) / (df + x**2)), df + 1)

    levels = np.array([0.001, 0.3, 0.99])
    quantiles = skew_t.ppf(levels, np.array(shape), df)
    np.testing.assert_allclose(skew_t.pdf(quantiles, shape, df), density(quantiles))
    mass = integrate.quad(skew_t.pdf, -np.inf, quantiles[1], (shape, df))[0]
    assert mass == pytest.approx(0.3, rel=1e-7)
    np.testing.assert_allclose(skew_t.cdf(quantiles, np.array(shape), df), levels, rtol=1e-9)
    if df > 1:
        mean = integrate.quad(lambda x: x * skew_t.pdf(x, shape, df), -np.inf, quantiles[1])[0] / 0.3
        assert skew_t.lower_shortfall(levels, np.array(shape), df)[1] == pytest.approx(mean, rel=1e-6)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_skew_t_agrees_with_sn():
    code = """if (requireNamespace("sn", quietly = TRUE)) for (nu in c(1, 2, 5, 30)) for (a in c(-5, 0.7)) {
      x <- c(-6, -0.5, 0, 2)
      cat(format(c(sn::dst(x, 0, 1, a, nu), sn::pst(x, 0, 1, a, nu),
                   sn::qst(c(0.01, 0.25, 0.5, 0.95), 0, 1, a, nu, tol = 1e-12)), digits = 17), "")
    }"""
    done = subprocess.run(["Rscript", "-"], input=code + "\n", capture_output=True, text=True, check=True)
    if not done.stdout:
        pytest.skip("needs the R package sn")
    x, levels = np.array([-6, -0.5, 0, 2]), np.array([0.01, 0.25, 0.5, 0.95])
    ours = [
        [skew_t.pdf(x, a, nu), skew_t.cdf(x, a, nu), skew_t.ppf(levels, a, nu)]
        for nu in (1, 2, 5, 30)
        for a in np.array([-5, 0.7])
    ]
    np.testing.assert_allclose(np.ravel(ours), np.array(done.stdout.split(), float), rtol=1e-6, atol=1e-9)


@settings(max_examples=10)
@given(shape=st.floats(-3, 3), df=st.integers(1, 12), location=st.floats(-1e3, 1e3), power=st.integers(-3, 6))
def test_a_skew_t_is_recovered_from_its_quantiles(shape, df, location, power):
    scale = 10.0**power
    found = laws(location + scale * skew_t.ppf(np.array(LEVELS), np.array(shape), df)).params.iloc[0]
    assert (found["shape"], found["df"]) == (pytest.approx(shape, abs=1e-4), df)
    np.testing.assert_allclose([found["location"], found["scale"]], [location, scale], atol=1e-4 * scale)


def test_no_search_finds_a_nearer_skew_t():
    quantiles = np.sort(np.random.default_rng(0).standard_t(3, (3, 4)), axis=1)
    law = laws(quantiles, degrees=[2, 9])
    for row, reached in zip(quantiles, ((law.ppf(LEVELS) - quantiles) ** 2).sum(axis=1), strict=True):
        for df in (2, 9):

            def gaps(p, row=row, df=df):
                return p[0] + p[1] * skew_t.ppf(np.array(LEVELS), np.array(p[2]), df) - row

            search = optimize.least_squares(
                gaps, [0, 1, 0], bounds=([-99, 0, -30], [99, 99, 30]), max_nfev=30
            )
            assert reached <= 2 * search.cost + 1e-8


def test_the_interpolated_law_is_exact_for_a_logistic():
    truth, x = stats.logistic(2, 3), np.array([-30, 0, 2.5, 40])
    law = laws(truth.ppf(LEVELS), degrees=None)
    np.testing.assert_allclose(law.cdf(x).iloc[0], truth.cdf(x))
    np.testing.assert_allclose(law.pdf(x).iloc[0], truth.pdf(x))
    np.testing.assert_allclose(law.ppf([0.001, 0.6]).iloc[0], truth.ppf([0.001, 0.6]))


@pytest.mark.parametrize("degrees", [None, [4]])
def test_shortfalls_are_the_means_of_the_quantiles_beyond(degrees):
    law, levels = laws([[-9, -4, -1, 0, 0.5, 2]], [0.05, 0.1, 0.3, 0.5, 0.8, 0.9], degrees), [0.02, 0.4, 0.85]
    steps = (np.arange(4000) + 0.5) / 4000
    for tau, shortfall in law.expected_shortfall(levels).iloc[0].items():
        # Levels that crowd towards the tail's end, where the quantile is unbounded.
        beyond = tau * steps**2 if tau < 0.5 else 1 - (1 - tau) * steps**2
        assert shortfall == pytest.approx(np.mean(2 * steps * law.ppf(beyond).iloc[0]), rel=1e-4)
    np.testing.assert_allclose(law.cdf(law.ppf(levels).iloc[0].to_numpy()).iloc[0], levels)


def test_equal_quantiles_are_an_atom():
    law = laws([[0, 0, 1, 2], [0, 1, 1, 2]], degrees=None)
    np.testing.assert_allclose(law.cdf([-1e-9, 0]).iloc[0], [0, 0.25])
    np.testing.assert_allclose(law.cdf([1 - 1e-9, 1]).iloc[1], [0.25, 0.75])
    with pytest.warns(qr.DataWarning, match="quantiles are equal at 0"):
        assert len(laws([[1, 1, 1, 1], [0, 1, 2, 3]])) == 1


def test_a_shortfall_that_does_not_exist_is_warned_of():
    law = laws([stats.cauchy.ppf(LEVELS), stats.t.ppf(LEVELS, 5)])
    with pytest.warns(qr.InferenceWarning, match="does not exist.* at 0:"):
        shortfall = law.expected_shortfall([0.05, 0.95])
    assert shortfall.iloc[0].tolist() == [-np.inf, np.inf]
    np.testing.assert_allclose(shortfall.iloc[1], [-2.890129, 2.890129], rtol=1e-5)


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
@pytest.mark.parametrize("method", ["skew_t", "interpolate"])
def test_a_known_conditional_law_is_found(method):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, 6001)
    y = np.append(0, -x[:-1] + x[:-1] * rng.normal(size=6000))
    lp = qr.local_projections("y ~ x", {"y": y, "x": x}, 1)
    law = lp.distribution(method=method, data={"x": [1.5, 2.5]})
    np.testing.assert_allclose(law.cdf(0), stats.norm.cdf(1), atol=0.02)
    np.testing.assert_allclose(law.expected_shortfall(0.05), -3.0627 * np.array([1.5, 2.5]), rtol=0.06)
    assert law.actual.isna().all()


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
def test_laws_are_chosen_by_date_drawn_and_stored(data):
    law = pickle.loads(pickle.dumps(qr.local_projections("y ~ x", data, 2).distribution()))
    assert (len(law), len(law["1990"]), law.actual.count()) == (160, 4, 158)
    (line,) = law.plot("density", dates="1990-04-01").axes[0].lines
    np.testing.assert_allclose(line.get_ydata(), law.pdf(line.get_xdata()).loc["1990-04-01"])
    np.testing.assert_allclose(law.plot().axes[0].lines[0].get_ydata(), law.ppf(0.5))
    with pytest.raises(qr.InputError, match="no law for '2030'"):
        law["2030"]
    with pytest.raises(qr.InputError, match="one value for each date"):
        law.pdf(pd.Series([0.0, 1.0]))
