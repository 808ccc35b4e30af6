import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.simulation import kono
from tests.shape.oracles import derivative, exact_optimum, m

LEVELS = np.linspace(0.1, 0.9, 5)
MIDDLE = {"z": 0.5}


@pytest.fixture(scope="module")
def fit():
    return qr.first_price("bid ~ z", kono.uniform_auctions(400, seed=0), degree=3)


@pytest.mark.parametrize("bidders", [2, 5])
def test_recovers_the_values_of_section_1_1(bidders):
    data = kono.uniform_auctions(40_000 // bidders, bidders=bidders, seed=1)
    fit, z = qr.first_price("bid ~ z", data, degree=4), pd.DataFrame({"z": [0.1, 0.5, 0.9]})
    assert (fit.bidders, fit.n_auctions, fit.nobs) == (bidders, 40_000 // bidders, 40_000)
    np.testing.assert_allclose(fit.value_quantile(z, tau=LEVELS), z.to_numpy() + 2 * LEVELS, atol=0.05)
    np.testing.assert_allclose(fit.shading(MIDDLE, tau=LEVELS).iloc[0], 2 * LEVELS / bidders, atol=0.03)
    assert np.abs(fit.inverse_bid(data, "bid") - data["value"]).mean() < 0.02


def test_solves_programme_20():
    data = kono.uniform_auctions(12, bidders=3, seed=2)
    fit = qr.first_price("bid ~ z", data, degree=5, min_slope=0.3)
    X = fit.model.exog
    ends = X[[X[:, 1].argmin(), X[:, 1].argmax()]]
    restrictions = [
        (ends, derivative(5, 1), 0.3),
        (ends, lambda u: 1.5 * m(u, 5, 2) + 0.5 * u[:, None] * m(u, 5, 3), 0.3),
    ]
    assert fit.restrictions.loc["increasing values", "binding"]
    assert fit.objective == pytest.approx(exact_optimum(X, data["bid"].to_numpy(), 5, restrictions), rel=2e-7)


def test_the_equilibrium_identities_hold(fit):
    bids, values = (
        fit.bid_quantile(MIDDLE, tau=LEVELS).iloc[0],
        fit.value_quantile(MIDDLE, tau=LEVELS).iloc[0],
    )
    np.testing.assert_allclose(fit.inverse_bid(MIDDLE, bids.to_numpy()), values)
    ratio = fit.bids.cdf(MIDDLE, bids.to_numpy()) / fit.bids.pdf(MIDDLE, bids.to_numpy())
    np.testing.assert_allclose(bids + ratio.to_numpy(), values)
    slope = (fit.bid_coef(LEVELS + 1e-5).to_numpy() - fit.bid_coef(LEVELS - 1e-5).to_numpy()) / 2e-5
    np.testing.assert_allclose(fit.value_coef(LEVELS), fit.bid_coef(LEVELS) + LEVELS * slope, atol=1e-8)
    np.testing.assert_allclose(fit.shading(MIDDLE, tau=LEVELS, relative=True).iloc[0], 1 - bids / values)
    assert np.diff(fit.inverse_bid(MIDDLE, np.linspace(0, 2, 300))).min() > 0


@pytest.mark.parametrize(
    "formula", ["bid ~ volume + appraisal", "I(bid / volume) ~ log(volume) + I(appraisal / volume)"]
)
def test_bids_and_values_rise_on_the_raw_timber_data(formula):
    fit, grid = qr.first_price(formula, datasets.load_timber(bidders=2, years=1979)), np.linspace(0, 1, 1001)
    assert fit.n_auctions == 384
    for coefs in (fit.bid_coef(grid), fit.value_coef(grid)):
        assert np.diff(fit.model.exog @ coefs.to_numpy(), axis=1).min() * 1000 > -1e-8 * fit.model.endog.std()
    assert (fit.shading() >= 0).all(axis=None)


def test_bands_resample_whole_auctions():
    data = kono.uniform_auctions(200, seed=3)
    data["bid"] = data.groupby("auction")["bid"].transform("first")
    fit = qr.first_price("bid ~ z", data, degree=2)
    bands = fit.bootstrap(n_boot=99, seed=0)
    rowwise = qr.rq_shape("bid ~ z", data, degree=2)[0.5].bse.to_numpy()
    np.testing.assert_allclose(fit.bids[0.5].bse / rowwise, np.sqrt(2), rtol=1e-3)
    np.testing.assert_allclose(bands.bids.coef(0.5)["std_error"] / rowwise, np.sqrt(2), rtol=0.2)
    np.testing.assert_allclose(bands.values.coef(0.5)["std_error"], fit.values[0.5].bse, rtol=0.2)


@pytest.mark.filterwarnings("ignore:Below tau")
def test_bands_of_the_strategy(fit):
    bands = pickle.loads(pickle.dumps(fit.bootstrap(n_boot=39, seed=0)))
    table = bands.inverse_bid(MIDDLE, [0.8, np.nan, 1.2])
    np.testing.assert_allclose(table["estimate"], fit.inverse_bid(MIDDLE, [0.8, np.nan, 1.2]))
    assert table.dropna().eval("conf_low < estimate < conf_high").all() and len(table.dropna()) == 2
    np.testing.assert_allclose(bands.shading(MIDDLE)["estimate"], fit.shading(MIDDLE).iloc[0])
    assert "auctions" in bands.summary().as_text()
    for source in (fit, bands):
        assert [len(source.plot(kind).axes) for kind in ("bids", "values", "strategy")] == [2, 2, 3]
    plt.close("all")


def test_reports(fit):
    assert list(fit.tidy(tau=0.5)["process"]) == ["bid", "bid", "value", "value"]
    assert fit.params.loc["value"].equals(fit.value_coef())
    assert "Values, tau = 0.5" in fit.summary().as_text() and "400 auctions of 2" in repr(fit)


def test_a_missing_bid_still_counts_as_a_bidder():
    data = kono.uniform_auctions(50, bidders=3, seed=0).assign(bid=lambda d: d["bid"].mask(d.index % 7 == 0))
    assert qr.first_price("bid ~ z", data, degree=2).bidders == 3


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("bid ~ z", lambda d: d.iloc[1:], "1 bidders in 1, 2 bidders in 29"),
        ("bid ~ z", lambda d: d.iloc[::2], "only one row"),
        ("bid ~ z", lambda d: d.drop(columns="auction"), "auction"),
        ("bid ~ z", lambda d: d.assign(auction=d["auction"].mask(d.index == 3)), "missing in rows 3"),
        ("log(bid) ~ z", lambda d: d, "in money"),
        ("bid ~ z + value", lambda d: d, "'value' differs"),
    ],
)
def test_data_that_the_model_does_not_describe(formula, change, message):
    with pytest.raises(qr.InputError, match=message):
        qr.first_price(formula, change(kono.uniform_auctions(30, seed=0)))
