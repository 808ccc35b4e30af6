import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.support.parallel import Execution


def everything_parallel():
    data = datasets.load_hong_kong()
    fit = qr.rq("admissions ~ no2", data, cov_type="boot", cov_kwds={"n_boot": 120}, seed=7)
    backtest = qr.backtest(lambda train: qr.rq("admissions ~ L(no2)", train, tau=0.3), data[:130], window=110)
    return np.concatenate(
        [fit.bse, [*fit.break_test(n_boot=300).critical_values.values()], np.ravel(backtest.forecasts)]
    )


def test_a_dask_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        with parallel_config(backend="dask", n_jobs=-1):
            remote = everything_parallel()
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 6
    np.testing.assert_array_equal(remote, everything_parallel())


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_bootstrap_that_would_take_hours():
    program = """
import signal, numpy as np, qreg_ts as qr
signal.signal(signal.SIGINT, signal.default_int_handler)
data = dict(zip("yx", np.random.default_rng(0).normal(size=(2, 200_000))))
fit = qr.rq("y ~ x", data, cov_type="boot", cov_kwds={"n_boot": 10**6})
print(flush=True)
fit.bse
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_a_factor_with_a_level_per_row_is_refused_before_it_is_built():
    rows = np.arange(600_000)
    for levels in (rows, rows // 2):
        refusal = pytest.raises(qr.InputError, match=r"levels.*limit|limit.*levels")
        with pytest.warns(qr.SolverWarning, match="Absorb them"), refusal:
            qr.rq("y ~ C(id)", pd.DataFrame({"y": rows % 7, "id": levels}))


def test_progress_shows_when_asked_for_and_not_in_a_pipe(capsys):
    assert Execution().map(abs, [-1, 2], "quiet") == [1, 2]
    Execution(progress=True).map(abs, [-1, 2], "loud")
    printed = capsys.readouterr().err
    assert "loud" in printed
    assert "quiet" not in printed
