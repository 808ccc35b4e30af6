import numpy as np
import pandas as pd
from scipy.signal import lfilter


def related(seed, n=200):
    """An ARDL(2, 2) whose long-run coefficients are 2 and -1, and whose adjustment is -0.5."""
    rng = np.random.default_rng(seed)
    da, db, error = rng.normal(size=(3, n + 50))
    a, b = da.cumsum(), db.cumsum()
    y = lfilter([1], [1, -0.8, 0.3], 1 + a - 0.5 * b + 0.5 * da + 0.6 * np.roll(db, 1) + error)
    # Before pandas 3, dates end in the year 2262.
    dates = pd.date_range("1970", periods=n, freq="QS" if n <= 1000 else "MS")
    return pd.DataFrame({"Date": dates.strftime("%Y-%m-%d"), "y": y[50:], "a": a[50:], "b": b[50:]})


def unrelated(seed, n=200):
    walks = np.random.default_rng(seed).normal(size=(n, 2)).cumsum(axis=0)
    return pd.DataFrame(walks, columns=["y", "a"])
