"""The choice of order and delay."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr

TAUS = [0.25, 0.5, 0.75]


@pytest.fixture(scope="module")
def series():
    """Order 3, delay 2."""
    y = np.random.default_rng(0).normal(size=400)
    for t in range(3, 400):
        y[t] += 1 + 0.5 * y[t - 3] if y[t - 2] <= 0 else -1 + 0.4 * y[t - 1] - 0.4 * y[t - 3]
    return pd.Series(y, name="log return")


def test_it_finds_the_true_model_on_common_rows(series):
    chosen = qr.select_tqar(series, max_order=4, tau=TAUS)
    assert (chosen.order, chosen.delay, chosen.nobs, chosen.best.nobs) == (3, 2, 396, 397)
    assert chosen.best.threshold_variable.name == "L(`log return`, 2)"
    assert len(chosen.table) == 10
    loss = qr.tqar("y ~ L(y, 1:2)", {"y": series.to_numpy()[2:]}, tau=TAUS).objective
    row = chosen.table.loc[(2, 1)]
    assert row.loss == pytest.approx(loss)
    assert row.gaic == pytest.approx(396 * 3 * np.log(loss / (396 * 3)) + 4 * 3)
    assert "Common rows" in chosen.summary().as_text()


@pytest.mark.parametrize("criterion", ["bic", "gaic"])
def test_units_do_not_matter(series, criterion):
    plain, scaled = (
        qr.select_tqar(each, 3, tau=TAUS, criterion=criterion) for each in (series, list(1e-6 * series))
    )
    assert np.ptp(plain.table[criterion] - scaled.table[criterion]) < 1e-6
    assert plain.table[criterion].idxmin() == (scaled.order, scaled.delay)


def test_bad_input(series):
    for arguments, message in [
        ((series.head(40),), "too short"),
        ((np.ones(200),), "constant"),
        ((series.to_frame().assign(x=1.0),), "one column"),
        ((series, 0), "max_order"),
    ]:
        with pytest.raises(qr.InputError, match=message):
            qr.select_tqar(*arguments)
