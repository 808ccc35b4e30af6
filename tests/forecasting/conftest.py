import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data():
    """A monthly response that the last value of x predicts, and that of z does not."""
    x, z, noise = np.random.default_rng(0).normal(size=(3, 100))
    columns = {"y": 2 * np.append(0, x[:-1]) + noise, "x": x, "z": z}
    return pd.DataFrame(columns, pd.date_range("2000-01-01", periods=100, freq="MS", name="date"))
