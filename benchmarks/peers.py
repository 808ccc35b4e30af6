"""Time one package on one problem, in its own process so that a crash or a stall costs only that cell."""

import multiprocessing
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyqreg import QuantReg
from threadpoolctl import threadpool_limits

from qreg_ts.support.types import Array

#: Seconds after which a peer is stopped. It is far above the fastest peer's time in every case.
PATIENCE = 12
Timing = tuple[float, Array]


@dataclass
class Problem:
    X: Array
    y: Array
    taus: list[float]

    @cached_property
    def by_column(self) -> Array:
        """The layout that pyqreg2 works in, made outside its time."""
        return np.asfortranarray(self.X)

    @cached_property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.X[:, 1:]).add_prefix("x").assign(y=self.y)

    @cached_property
    def formula(self) -> str:
        return "y ~ " + " + ".join(self.frame.columns[:-1])


def _each(fit: Callable[[Problem, float], Array]) -> Callable[[Problem], Array]:
    return lambda problem: np.array([np.ravel(fit(problem, tau)) for tau in problem.taus])


# The slow peers are imported on use, so that the usual run needs none of them.
def _statsmodels(problem: Problem, tau: float) -> Array:
    from statsmodels.api import QuantReg

    return QuantReg(problem.y, problem.X).fit(tau).params


def _statsmodels_formula(problem: Problem, tau: float) -> Array:
    from statsmodels.formula.api import quantreg

    return quantreg(problem.formula, problem.frame).fit(tau).params.to_numpy()


def _scikit_learn(problem: Problem, tau: float) -> Array:
    from sklearn.linear_model import QuantileRegressor

    return QuantileRegressor(quantile=tau, alpha=0, fit_intercept=False).fit(problem.X, problem.y).coef_


def _pyfixest(problem: Problem, tau: float) -> Array:
    from pyfixest.estimation.quantreg.quantreg_ import Quantreg

    return Quantreg.fit_qreg_fn(None, problem.X, problem.y, tau)[0]


PYTHON_PEERS = {
    "pyqreg2 ipm": _each(lambda d, tau: QuantReg(d.y, d.by_column).fit_ipm(tau, 1e-6)),
    "pyqreg2 preproc": _each(
        lambda d, tau: QuantReg(d.y, d.by_column).fit_preproc_ipm(tau, np.random.default_rng(1))
    ),
    "statsmodels": _each(_statsmodels),
    "scikit-learn": _each(_scikit_learn),
    "pyfixest": _each(_pyfixest),
    "statsmodels formula": _each(_statsmodels_formula),
}


def best_time(run: Callable[[], Any]) -> Timing:
    """Repeat ``run`` for 0.2 seconds, and at least twice. Return the best time and the answer."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < 0.2:  # The first may compile or import.
        start = time.perf_counter()
        answer = run()
        times.append(time.perf_counter() - start)
    return min(times), np.asarray(answer)


def _child(name: str, problem: Problem, pipe: Any) -> None:
    warnings.simplefilter("ignore")
    try:
        with threadpool_limits(1):
            pipe.send(best_time(lambda: PYTHON_PEERS[name](problem)))
    except Exception:
        pipe.close()


def time_peer(name: str, problem: Problem) -> Timing | str:
    """Return the peer's best time and its coefficients, or else ``"slow"`` or ``"failed"``."""
    if name not in PYTHON_PEERS:
        return _time_r(name.removeprefix("quantreg "), problem)
    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=_child, args=(name, problem, theirs))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(PATIENCE) else "slow"
    except EOFError:
        return "failed"
    finally:
        child.kill()
        child.join()


def _time_r(method: str, problem: Problem) -> Timing | str:
    with tempfile.NamedTemporaryFile() as file:
        np.vstack([problem.X.T, problem.y]).tofile(file.name)
        arguments = [Path(__file__).with_suffix(".R"), method, file.name, *problem.X.shape, *problem.taus]
        try:
            done = subprocess.run(
                ["Rscript", *map(str, arguments)],
                capture_output=True,
                text=True,
                timeout=PATIENCE + 2,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                check=True,
            )
        except subprocess.TimeoutExpired:
            return "slow"
        except subprocess.CalledProcessError:
            return "failed"
    seconds, *coefficients = map(float, done.stdout.strip().splitlines()[-1].replace("NA", "nan").split())
    return seconds, np.array(coefficients)
