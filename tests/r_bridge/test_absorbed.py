import pytest

import qreg_ts as qr
import r_bridge
from tests.absorbed.test_results import make

pytestmark = [pytest.mark.live_r, pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")]


@pytest.mark.parametrize("units", [20, 300])
@pytest.mark.parametrize("right", ["x | firm", "L(y) + kind + offset(w) | year + firm + I(year > 2000)"])
def test_absorbed_effects_agree_with_quantreg(right, units):
    data = make(units).sample(frac=0.9, random_state=0)
    report = r_bridge.compare(qr.rq(f"y ~ {right}", data, [0.25, 0.5], weights="w"))
    assert report.ok, report
    assert (report.table.query("quantity == 'coef'").status == "agrees").all()


def test_a_wrong_effect_or_slope_is_caught():
    fit = qr.rq("y ~ x | firm", make())
    fit._solution.effects[0][3] += 0.5
    assert not r_bridge.compare(fit).ok
    with pytest.raises(qr.InputError, match="jackknife"):
        r_bridge.compare(fit.jackknife())
