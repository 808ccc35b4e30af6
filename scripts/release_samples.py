"""The results that a release stores in tests/releases, and what is read from each of them."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import qreg_ts as qr

_CALLS_WITHOUT_ARGUMENTS = ("tidy", "conf_int", "cov_params", "predict", "coef", "summary_frame", "to_frame")
# A lasso gives no tests, and a combination's terms are not the model's.
_WITHOUT_A_TEST_OF_X = ("LassoResults", "Combination", "Contrasts")


def sample() -> pd.DataFrame:
    """Return a daily series on which every family can be fitted."""
    rng = np.random.default_rng(1)
    x, u, v = rng.uniform(1, 3, (3, 120)).repeat(2, axis=1)
    columns = {"y": 2 + x + u + v + rng.random(240), "x": x, "u": u, "v": v, "w": rng.uniform(1, 2, 240)}
    columns |= {"auction": np.arange(240) // 2, "group": np.tile(["a", "b", "c"], 80)}
    return pd.DataFrame(columns, pd.date_range("2001", periods=240))


def integrated() -> pd.DataFrame:
    """Return a series that follows a random walk x, with errors whose spread triples halfway."""
    steps, errors = np.random.default_rng(2).normal(size=(2, 240))
    return sample().assign(x=steps.cumsum(), y=2 * steps.cumsum() + errors * np.repeat([1, 3], 120))


def fits() -> dict[str, Callable[[], Any]]:
    """Return a way to make each kind of fit, under each kind of covariance."""
    data, draws, clusters = sample(), {"n_boot": 49}, {"groups": "auction"}
    rq, mreg = partial(qr.rq, data=data, seed=0), partial(qr.mreg, data=data, seed=0)
    shape = partial(qr.rq_shape, "y ~ x", data, degree=2, seed=0)
    tqar = partial(qr.tqar, "y ~ x", data, threshold="u", seed=0)
    single_index = partial(qr.single_index, "y ~ x + index(u, v)", data)
    dated_by_column = data.rename_axis("date").reset_index()
    panel = data.assign(day=data.index[np.arange(240) // 3]).reset_index(drop=True)
    makers: dict[str, Callable[[], Any]] = {
        f"rq {cov_type}": partial(rq, "y ~ x + u", tau=0.3, cov_type=cov_type)
        for cov_type in ("nid", "iid", "ker", "hac", "multiplier")
    }
    return makers | {
        "rq boot": partial(rq, "y ~ x", cov_type="boot", cov_kwds=draws),
        "rq block": partial(rq, "y ~ x", cov_type="block", cov_kwds=draws),
        "rq cluster": partial(rq, "y ~ x", weights="w", cov_type="cluster", cov_kwds=clusters),
        "rq terms": partial(rq, "y ~ x + L(y) + poly(u, 2) + bs(v, df=4) + group + season() + trend()"),
        "rq date column": partial(qr.rq, "y ~ x + diff(u) + offset(v)", dated_by_column, cov_type="hac"),
        "rq inequalities": partial(rq, "y ~ x + u + w", constraints=["w >= 0", "u >= 1"]),
        "rq equality": partial(rq, "y ~ x + u", constraints="x = u", cov_type="hac"),
        "process": partial(rq, "y ~ x + u", tau=[0.3, 0.6]),
        "process hac": partial(rq, "y ~ x + u", tau=[0.3, 0.6], cov_type="hac"),
        "noncrossing": partial(rq, "y ~ x + u", tau=[0.45, 0.5], noncrossing=True),
        "mreg huber": partial(mreg, "y ~ x + u"),
        "mreg least squares": partial(mreg, "y ~ x", loss=qr.LeastSquares()),
        "mreg expectile": partial(mreg, "y ~ x", loss=qr.Expectile(0.8), cov_type="iid"),
        "mreg lq": partial(mreg, "y ~ x", loss=qr.Lq(1.5)),
        "rq_shape": shape,
        "rq_shape hac": partial(shape, cov_type="hac"),
        "rq_shape boot": partial(shape, cov_type="boot", cov_kwds=draws),
        "rq_shape shapes": partial(shape, [qr.Increasing("x"), qr.Bounded(lower=0)], support="box"),
        "first_price": partial(qr.first_price, "y ~ x", data, degree=2, seed=0),
        "tqar": partial(tqar, tau=[0.3, 0.6]),
        "tqar hac": partial(tqar, tau=0.5, cov_type="hac"),
        "tqar least squares": partial(tqar, method="least_squares"),
        "single_index": single_index,
        "single_index huber": partial(single_index, loss=qr.Huber(1.0), cov_type="hac"),
        "single_index square": partial(qr.single_index, "y ~ x + index(u, v, link='square')", data),
        "rq subset": partial(rq, "y ~ x + L(y)", subset="w > 1.2", cov_type="hac"),
        "rq panel": partial(qr.rq, "y ~ x + u", panel, entity="group", time="day", cov_type="hac"),
        "absorbed": partial(rq, "y ~ x + u | group", tau=0.33),
        "absorbed process": partial(rq, "y ~ x + u | group", tau=[0.33, 0.66]),
        "rq_lasso": partial(qr.rq_lasso, "y ~ x + u + v + w", data),
        "rq_segments": partial(qr.rq_segments, "y ~ x", data, n_breaks=1),
        "rq_segments process": partial(qr.rq_segments, "y ~ x", data, [0.3, 0.6], n_breaks=1),
        "qardl": partial(qr.qardl, "y ~ x", integrated(), 1, tau=0.5, seed=0),
        "qardl process": partial(qr.qardl, "y ~ x", integrated(), tau=[0.3, 0.6], seed=0),
        "local_projections": partial(qr.local_projections, "y ~ x", data, horizons=[1, 2], tau=[0.3, 0.6]),
        "caviar": partial(qr.caviar, "u ~ x", data, tau=0.2),
    }


def other_results() -> Iterator[tuple[str, Any]]:
    """Yield the results that are not fits: tests, bands, backtests, selections, predictions and tables."""
    data, made = sample(), {name: make() for name, make in fits().items()}
    threshold, fit = made["tqar"], made["rq hac"]
    threshold.threshold_conf_int()
    yield "tqar after its interval", threshold
    yield "wald test", fit.test("x = 1")
    yield "equal slopes", made["process"].test_equal_slopes()
    yield "break test", fit.break_test(n_boot=99)
    yield "threshold test", threshold.test_threshold(n_boot=49, seed=0)
    yield "common threshold test", threshold.test_common_threshold(n_boot=9, seed=0)
    yield "selection", qr.select_tqar(data["y"], 2, tau=0.5)
    yield "bands", made["rq_shape"].bootstrap(n_boot=49)
    yield "auction bands", made["first_price"].bootstrap(n_boot=49)
    yield "auction values", made["first_price"].values
    yield "shape level", made["rq_shape"][0.3]
    yield "process level", made["process hac"][0.3]
    for name in ("rq hac", "rq inequalities", "single_index"):
        yield f"prediction of {name}", made[name].get_prediction(data[:5])
    yield "prediction of a shape level", made["rq_shape"][0.3].get_prediction(data[:5])
    backtests = {
        name: qr.backtest(partial(qr.rq, f"y ~ L({name})", tau=0.3), data, window=200) for name in ("y", "x")
    }
    yield "backtest", backtests["y"]
    yield "backtest of levels", qr.backtest(partial(qr.rq, "y ~ L(y)", tau=[0.3, 0.6]), data, window=200)
    yield "coverage test", backtests["y"].coverage_test()
    yield "backtest comparison", qr.compare_backtests(backtests, n_boot=199, seed=0)
    yield "summary", fit.summary()
    yield "table", qr.table([fit, made["mreg huber"]])
    yield "solution", qr.rq_fit(data[["x", "u"]].to_numpy(), data["y"].to_numpy(), 0.3)
    yield "model", fit.model
    yield "combination", fit.combine("x / u")
    yield "t test", fit.t_test("x = 1")
    yield "long run", made["qardl process"].long_run
    yield "cointegration test", made["qardl"].test_cointegration(n_boot=39)
    yield "unit root test", qr.quantile_unit_root(integrated()["x"], [0.3, 0.6], n_boot=39, seed=0)
    yield "rolling", qr.rolling("y ~ x", data, window=230)
    yield "horizon backtest", qr.backtest("y ~ L(y, 2)", data, window=200, tau=0.3, horizon=2)
    yield "scored forecasts", qr.score_forecasts(data["y"], data["x"] + 6, tau=0.3)
    levels = [0.05, 0.25, 0.75, 0.95]
    yield "fitted laws", qr.local_projections("y ~ x", data[:100], horizons=1, tau=levels).distribution(1)


def readings(result: Any) -> dict[str, Callable[[], Any]]:
    """Return a way to read each public attribute of a result, and each of its usual answers."""
    found: dict[str, Callable[[], Any]] = {}
    for name in dir(result):
        if name.startswith("_"):
            continue
        if not callable(getattr(type(result), name, None)):
            found[name] = partial(getattr, result, name)
        elif name in _CALLS_WITHOUT_ARGUMENTS and not (name == "predict" and hasattr(result, "n_boot")):
            found[f"{name}()"] = getattr(result, name)
    if hasattr(result, "model") and hasattr(result, "predict"):
        dated = sample().assign(date=sample().index)
        found["predict(new rows)"] = partial(result.predict, dated[:5])
    if hasattr(result, "get_prediction"):
        found["get_prediction()"] = lambda: result.get_prediction().summary_frame()[:5]
    if hasattr(result, "test") and type(result).__name__ not in _WITHOUT_A_TEST_OF_X:
        found["test()"] = partial(result.test, "x = 1")
    if hasattr(result, "test_equal_slopes"):
        found["test_equal_slopes()"] = result.test_equal_slopes
    return found


def plain(value: Any) -> Any:
    """Return a reading in built-in types, which any later version can open and compare."""
    if isinstance(value, pd.DataFrame):
        return {str(column): plain(value[column]) for column in value.columns}
    if isinstance(value, pd.Series):
        return [[str(label), plain(entry)] for label, entry in value.items()]
    if isinstance(value, qr.TestResult):
        return {"statistic": plain(value.statistic), "pvalue": plain(value.pvalue)}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | pd.Index):
        return [plain(entry) for entry in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, qr.Loss) and dataclasses.is_dataclass(value):
        return repr(value)
    return type(value).__name__
