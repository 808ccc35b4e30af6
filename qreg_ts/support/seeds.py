"""Turn the user's ``seed`` into random streams that do not depend on how work is shared out."""

from numbers import Integral

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.support.types import Seed


def fix_seed(seed: Seed) -> int:
    """Return an integer that stands for ``seed``, so that work done later can be repeated."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1, np.uint64)[0])
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a non-negative integer, a NumPy Generator or None, not {seed!r}.")
    return int(seed)


def generator(seed: Seed, *stream: int) -> np.random.Generator:
    """Return the generator of one numbered stream. Different streams of one seed are independent."""
    return np.random.default_rng(np.random.SeedSequence(fix_seed(seed), spawn_key=stream))
