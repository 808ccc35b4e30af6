"""Work in threads, as on a Dask worker, leaves the process's warnings as they were."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import qreg_ts as qr
from qreg_ts.errors import filters_restored


def test_warnings_still_arrive_after_threaded_fits_and_backtests():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 2)), columns=["y", "x"])

    def fit(rows):
        return qr.rq("y ~ L(x) + np.clip(x, -1, 1)", rows)

    with pytest.warns(UserWarning, match="afterwards"):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(fit, [data] * 12))
        with parallel_config("threading"):
            qr.backtest(fit, data, window=60, n_jobs=4)
        warnings.warn("afterwards", stacklevel=1)


def test_threads_take_turns_with_the_filters():
    before, second_is_in, first_is_out = list(warnings.filters), threading.Event(), threading.Event()

    def second():
        with filters_restored():
            second_is_in.set()
            first_is_out.wait()

    thread = threading.Thread(target=second)
    with filters_restored():
        warnings.simplefilter("ignore")
        thread.start()
        second_is_in.wait(0.2)
    first_is_out.set()
    thread.join()
    assert warnings.filters == before


def test_no_other_code_saves_the_filters():
    root = Path(qr.__file__).parents[1]
    sources = [*root.glob("qreg_ts/**/*.py"), *root.glob("r_bridge/**/*.py")]
    users = [path.name for path in sources if "catch_warnings(" in path.read_text(encoding="utf-8")]
    assert users == ["errors.py"]
