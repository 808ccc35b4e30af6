"""How many threads a pass over the data may use."""

import os
import sys
from functools import cache
from typing import Any

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# Memory cannot feed more.
_MOST_THREADS = 8


def thread_count() -> int:
    """Follow NumPy's linear algebra, so that whatever limits its threads also limits ours."""
    # Only threadpoolctl can change the limit in a running process, and then it has been imported.
    if "threadpoolctl" in sys.modules and (libraries := _linear_algebra()):
        return min(_MOST_THREADS, *(library.num_threads for library in libraries))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [int(text) for name in _VARIABLES if (text := os.environ.get(name, "")).isdecimal()]
    return max(1, min(_MOST_THREADS, cores, *limits))


@cache
def _linear_algebra() -> list[Any]:
    return list(sys.modules["threadpoolctl"].ThreadpoolController().select(user_api="blas").lib_controllers)
