import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from matplotlib import pyplot

import qreg_ts as qr
from qreg_ts.forecasting import compare_backtests


def run(formula, data, window=40, **options):
    return qr.backtest(partial(qr.rq, formula, **options), data, window, refit_every=20)


def test_the_set_keeps_the_good_models_and_agrees_with_arch(data):
    tests = {"x": run("y ~ L(x)", data), "both": run("y ~ L(x) + L(z)", data, 30), "z": run("y ~ L(z)", data)}
    result = compare_backtests(tests, block_size=3, seed=1)
    assert "x" in result.included
    assert {"z", "constant"} <= set(result.excluded)

    losses = pd.DataFrame({name: each.losses for name, each in tests.items()}).dropna()
    losses["constant"] = tests["x"].constant_losses
    np.testing.assert_array_equal(result.losses, losses)
    reference = MCS(losses, 0.1, reps=2000, block_size=3, seed=5)
    reference.compute()
    np.testing.assert_allclose(result.pvalues, reference.pvalues["Pvalue"][losses.columns], atol=0.05)
    assert result.tidy().set_index("model").loc["x", "pseudo_r2"] == pytest.approx(tests["x"].pseudo_r2)

    assert "Model confidence set" in str(pickle.loads(pickle.dumps(result)).summary())
    pyplot.close(result.plot())


def test_p_values_follow_the_seed_and_not_the_units(data):
    results = [
        compare_backtests(
            [run(f"y ~ {right}", each) for right in ("L(x)", "L(x) + L(z)")], n_boot=200, seed=3
        )
        for each in (data, 1e-9 * data)
    ]
    pd.testing.assert_series_equal(results[0].pvalues, results[1].pvalues)


def test_identical_models_share_a_p_value(data):
    same = run("y ~ L(x)", data.set_axis(["row"] * 100), tau=[0.3, 0.6])
    assert compare_backtests([same, same], n_boot=99).pvalues.tolist() == [1, 1, 0.01]
    assert compare_backtests([same, same], constant=False, tau=0.6).included == ["model 1", "model 2"]


def test_what_cannot_be_compared(data):
    good = run("y ~ L(x)", data)
    for others, message in [
        ([run("z ~ L(x)", data)], "different responses"),
        ([run("y ~ L(x)", data, tau=0.1)], "scored under"),
        ([run("y ~ L(x)", data, 90)], "10 scored rows in common"),
        ([qr.rq("y ~ x", data)], "results of backtest"),
        ([], "two models"),
    ]:
        with pytest.raises(qr.InputError, match=message):
            compare_backtests([good, *others], constant=False)
