"""Long designs, fitted in passes: in memory, mapped from a file, and as Dask arrays."""

import os
import pickle
import sys
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qreg_ts as qr
from qreg_ts.solvers import quantile
from qreg_ts.solvers.streaming import bands, sources
from qreg_ts.support.threads import thread_count
from tests.solvers.test_quantile import KINDS, SEEDS, TAUS, assert_certified, make


def hard(n=120_000, p=4):
    """Sorted by the response, with a dummy that is not zero in three rows of one chunk."""
    X, y = make("sorted", n, p, 5)
    X[:, -1] = np.isin(np.arange(n), [n // 3, n // 3 + 5, n // 3 + 9])
    return X, y


def without_passes(X, y, tau, weights=None):
    return quantile.QuantileProblem(X, y, weights)._solve(tau, None, None, None, False)


@settings(max_examples=40)
@given(st.sampled_from(KINDS), st.integers(1, 8), TAUS, SEEDS, st.sampled_from(["C", "F", "weighted"]))
def test_a_fit_in_passes_is_certified(kind, p, tau, seed, form):
    X, y = make(kind, 60_000, p, seed)
    assume(np.linalg.matrix_rank(X.T @ X) == p)
    weights = np.random.default_rng(seed).integers(1, 5, len(y)) / 2 if form == "weighted" else None
    source = sources.ArraySource(np.asfortranarray(X) if form == "F" else X, y, weights)
    solution = bands.solve_in_passes(source, tau, None, quantile.fit_arrays)
    assume(solution is not None)  # A few rows beyond the quantile can call for a band of most of the rest.
    scale = np.ones(len(y)) if weights is None else weights
    assert_certified(X * scale[:, None], y * scale, tau, solution)
    np.testing.assert_allclose(solution.resid, y - X @ solution.params, atol=1e-7)
    assert solution.unique == without_passes(X, y, tau, weights).unique


def test_rows_that_cross_join_the_band(monkeypatch):
    X, y = make("smooth", 100_000, 5, 0)
    for width in (3.0, 0.3):
        monkeypatch.setattr(bands, "_BAND_WIDTH", width)
        assert_certified(X, y, 0.3, qr.rq_fit(X, y, 0.3))


def test_a_flat_optimum_is_reported():
    y = np.random.default_rng(0).normal(size=200_000)
    assert [qr.rq_fit(np.ones(n), y[:n], 0.3).unique for n in (200_000, 199_999)] == [False, True]


def test_threads_change_nothing(monkeypatch):
    X, y = make("smooth", 400_000, 10, 0)
    fits = []
    for count in (1, 2):
        monkeypatch.setattr(sources, "thread_count", lambda count=count: count)
        fits.append(qr.rq_fit(X, y, 0.8))
    assert fits[0].objective == fits[1].objective
    np.testing.assert_array_equal(fits[0].dual, fits[1].dual)


def test_threads_follow_the_limit_on_linear_algebra(monkeypatch):
    monkeypatch.delitem(sys.modules, "threadpoolctl", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_count() == 1


def test_a_result_does_not_follow_later_changes_to_the_data():
    X, y = make("smooth", 60_000, 3, 0)
    solution, original = qr.rq_fit(X, y), y.copy()
    y += 1
    assert_certified(X, original, 0.5, pickle.loads(pickle.dumps(solution)))


def test_a_mapped_file_is_never_held_in_memory(tmp_path):
    X, y = make("smooth", 1_500_000, 8, 0)
    X, y = X.astype(np.float32), y.astype(np.float32)
    np.save(tmp_path / "X.npy", X)
    np.save(tmp_path / "y.npy", y)
    mapped = [np.load(tmp_path / f"{name}.npy", mmap_mode="r") for name in "Xy"]
    expected = qr.rq_fit(X, y, 0.2)
    tracemalloc.start()
    solution = qr.rq_fit(*mapped, 0.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * X.size
    assert solution.objective == pytest.approx(expected.objective, rel=1e-12)
    np.testing.assert_allclose(solution.dual, expected.dual, atol=1e-7)


@pytest.fixture
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("kind", ["smooth", "zeros", "cauchy"])
def test_dask_arrays_are_read_a_few_times_and_never_gathered(kind, monkeypatch):
    X, y = make(kind, 300_000, 3, 1)
    reads, largest = [], []
    lazy = da.from_array(X, (70_000, 2)).map_blocks(lambda block: reads.append(1) or block, meta=X[:0])
    original = quantile.QuantileProblem.__init__
    with monkeypatch.context() as patch:
        patch.setattr(
            quantile.QuantileProblem,
            "__init__",
            lambda *args: largest.append(len(args[1])) or original(*args),
        )
        solution = qr.rq_fit(lazy, da.from_array(y, 41_000), 0.4)
    assert len(reads) <= 10 * (8 if kind == "cauchy" else 4)
    assert max(largest) < len(y) / 8
    assert isinstance(solution.dual, da.Array)
    solution.dual, solution.resid = dask.compute(solution.dual, solution.resid)
    assert_certified(X, y, 0.4, solution)


@pytest.mark.usefixtures("one_thread")
def test_dask_weights_filters_and_short_arrays():
    X, y = hard()
    weights, lazy_X, lazy_y = np.arange(len(y)) % 3, da.from_array(X, (25_000, -1)), da.from_array(y, 25_000)
    weights[X[:, -1] > 0] = 1
    expected = qr.rq_fit(X, y, 0.7, weights=weights)
    solution = qr.rq_fit(lazy_X, y, 0.7, weights=da.from_array(weights, 9000))
    assert solution.objective == pytest.approx(expected.objective, rel=1e-12)
    np.testing.assert_allclose(solution.resid, expected.resid, atol=1e-9)
    limit = y[90_000]  # It leaves the last chunk empty.
    filtered = qr.rq_fit(lazy_X[lazy_y < limit], lazy_y[lazy_y < limit])
    assert filtered.objective == pytest.approx(qr.rq_fit(X[y < limit], y[y < limit]).objective, rel=1e-12)
    np.testing.assert_array_equal(
        qr.rq_fit(lazy_X[:50, :2], lazy_y[:50]).params, qr.rq_fit(X[:50, :2], y[:50]).params
    )


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize(
    "convert", [np.asarray, lambda values: da.from_array(values, 25_000)], ids=["numpy", "dask"]
)
def test_bad_long_arrays_are_named(convert):
    X, y = make("smooth", 60_000, 3, 0)
    spoilt = np.arange(len(y)) == 31_007
    for value in (np.nan, np.inf):
        with pytest.raises(qr.InputError, match="X is NaN or infinite in rows 31007"):
            qr.rq_fit(convert(np.where(spoilt[:, None], value, X)), convert(y))
        with pytest.raises(qr.InputError, match="y is NaN or infinite in rows 31007"):
            qr.rq_fit(convert(X), convert(np.where(spoilt, value, y)))
    for value in (-1, np.nan, np.inf):
        with pytest.raises(qr.InputError, match="weights must be"):
            qr.rq_fit(convert(X), convert(y), weights=convert(np.where(spoilt, value, 1.0)))
    with pytest.raises(qr.InputError, match="column 3 is determined by column 1"):
        qr.rq_fit(convert(X[:, [0, 1, 2, 1]]), convert(y))
    with pytest.raises(qr.InputError, match="shape"):
        qr.rq_fit(convert(X), convert(y[1:]))


@pytest.mark.usefixtures("one_thread")
def test_fill_values_and_graded_weights_in_dask_arrays():
    X, y = make("smooth", 100_000, 3, 0)
    filled = np.where(np.arange(len(y)) % 50 == 0, 1e36, y)
    np.testing.assert_allclose(
        qr.rq_fit(da.from_array(X), filled).params, qr.rq_fit(X, filled).params, rtol=1e-9
    )
    weights = np.exp(-np.linspace(0, 600, len(y)))
    fits = [qr.rq_fit(each, y, weights=weights) for each in (da.from_array(X), X)]
    np.testing.assert_allclose(fits[0].params, fits[1].params, rtol=1e-9)


@pytest.mark.usefixtures("one_thread")
def test_chunks_that_change_between_passes_are_refused():
    X, y = make("smooth", 60_000, 2, 0)
    rng = np.random.default_rng(0)
    unstable = da.from_array(y, 20_000).map_blocks(lambda block: block + 0.1 * rng.normal(size=len(block)))
    with pytest.raises(qr.InputError, match="changed between"):
        qr.rq_fit(X, unstable)


def die_on_second_read(block, folder, block_id=None):
    """End the worker that reads the second chunk for the second time."""
    if block_id[0] == 1:
        reads = len(list(folder.iterdir()))
        (folder / str(reads)).touch()
        if reads == 1:
            os._exit(1)
    return block


def test_a_cluster_gives_the_fit_in_memory_even_if_a_worker_dies(tmp_path):
    import cloudpickle
    from distributed import Client, LocalCluster

    X, y = hard()
    expected, lazy_X, lazy_y = qr.rq_fit(X, y, 0.25), da.from_array(X, (20_000, -1)), da.from_array(y, 20_000)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    mortal = lazy_y.map_blocks(die_on_second_read, tmp_path, meta=y[:0])
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster):
        solution = qr.rq_fit(lazy_X, mortal, 0.25)
    assert len(list(tmp_path.iterdir())) > 2
    assert solution.objective == pytest.approx(expected.objective, rel=1e-12)
    np.testing.assert_allclose(solution.params, expected.params, rtol=1e-10)
