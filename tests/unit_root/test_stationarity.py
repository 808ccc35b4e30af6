import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller, kpss

import qreg_ts as qr
from qreg_ts.unit_root.stationarity import may_be_integrated
from tests.oracles import ar1


@pytest.fixture
def series():
    rng = np.random.default_rng(3)
    columns = {"walk": rng.normal(size=400).cumsum(), "noise": ar1(rng, 400, 0.3)}
    return pd.DataFrame(columns, pd.date_range("2000-01-01", periods=400))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_statistics_equal_statsmodels(series, trend):
    table = qr.unit_roots(series, trend=trend, lags=3)
    for name, column in series.items():
        adf = adfuller(column, maxlag=3, regression=trend, autolag=None)
        assert table.loc[name, "adf"] == pytest.approx(adf[0], rel=1e-8)
        # The two libraries' response surfaces come from different simulations.
        assert table.loc[name, "adf_pvalue"] == pytest.approx(adf[1], abs=0.005)
        assert table.loc[name, "kpss"] == pytest.approx(kpss(column, trend, nlags=3)[0], rel=1e-8)


def test_phillips_perron_without_lags_is_dickey_fuller(series):
    table = qr.unit_roots(series, lags=0)
    np.testing.assert_allclose(table["pp"], table["adf"], rtol=1e-8)


def test_verdicts_do_not_depend_on_the_units(series):
    table = qr.unit_roots(series)
    assert table["verdict"].tolist() == ["unit root", "stationary"]
    for factor in (1e-9, 1e12):
        pd.testing.assert_frame_equal(qr.unit_roots(factor * (series + 50)), table, rtol=1e-6)


def test_other_kinds_of_input(series):
    expected = qr.unit_roots(series)["adf"].to_numpy()
    for data in (series.reset_index(), series.to_numpy(), series.astype("Float64"), series.to_dict("list")):
        np.testing.assert_allclose(qr.unit_roots(data)["adf"], expected)
    assert qr.unit_roots(series["walk"].diff())["nobs"].to_dict() == {"walk": 399}


def test_rows_are_put_in_time_order(series):
    shuffled = series.rename_axis("when").reset_index().astype({"when": str}).sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(qr.unit_roots(shuffled), qr.unit_roots(series))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.iloc[[0, *range(400)]], "one row for each date"),
        (lambda d: d.iloc[:8], "8 values"),
        (lambda d: d.assign(one=1.0), "'one' is constant"),
        (lambda d: d.assign(t=np.arange(400.0) ** 2), "'t' is constant or follows"),
        (lambda d: d.assign(name="a"), "'name' is categorical"),
        (lambda d: d.assign(walk=d["walk"].mask(d.index == "2000-02-01")), "missing inside.*2000-02-01"),
        (lambda d: d.assign(walk=d["walk"].mask(d.index == "2000-02-01", np.inf)), "infinite"),
        (lambda d: d[[]], "no column"),
    ],
)
def test_bad_input(series, spoil, message):
    with pytest.raises(qr.InputError, match=message):
        qr.unit_roots(spoil(series))


def test_only_stochastic_trends_count_as_integrated(series):
    t = np.arange(400.0)
    assert may_be_integrated(series["walk"].to_numpy())
    for values in (series["noise"].to_numpy() + t, t, t**3, np.sin(t / 50), 1.0 * (t > 200), np.ones(400)):
        assert not may_be_integrated(values)
