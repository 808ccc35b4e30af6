import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture
def data():
    """Quarterly growth that a persistent x lowers and spreads out."""
    shock, noise = np.random.default_rng(0).normal(size=(2, 160))
    x = lfilter([0.6], [1, -0.8], shock)
    past = np.append(0, x[:-1])
    y = lfilter([1], [1, -0.3], -past + np.exp(0.2 * past) * noise)
    return pd.DataFrame({"y": y, "x": x}, pd.date_range("1980-01-01", periods=160, freq="QS", name="date"))


@pytest.fixture
def vulnerable_growth():
    """The data of Adrian, Boyarchenko and Giannone (2019)."""
    path = Path(os.environ.get("QREG_TS_DATA", ""), "vulnerable_growth.csv")
    if not path.is_file():
        pytest.skip("the folder named by QREG_TS_DATA lacks vulnerable_growth.csv")
    return pd.read_csv(path)
