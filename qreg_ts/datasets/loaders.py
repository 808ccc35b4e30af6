"""Read each data set into a fresh DataFrame."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.datasets.catalogue import BUNDLED_PERIOD, DOWNLOADS, PERIODS
from qreg_ts.datasets.files import bundled_path
from qreg_ts.errors import InputError, filters_restored
from qreg_ts.support.checks import check_choice, check_count, is_scalar


def load_hong_kong() -> pd.DataFrame:
    """Load daily hospital admissions and air pollution in Hong Kong, 1994-1995.

    Returns
    -------
    DataFrame
        730 days, indexed by ``date``: ``admissions``, ``circulatory``, ``respiratory``, ``so2``, ``no2``,
        ``dust``, ``ozone``, ``temperature`` and ``humidity``.

    Examples
    --------
    >>> load_hong_kong().loc["1995"].shape
    (365, 9)
    """
    return _read_dated(bundled_path("hong_kong.csv")).asfreq("D")


def load_sse() -> pd.DataFrame:
    """Load the Shanghai Composite index, 2005-2014.

    Returns
    -------
    DataFrame
        2,427 trading days, indexed by ``date``: ``close``, and ``ret``, the log return (not in percent).

    Examples
    --------
    >>> load_sse().shape
    (2427, 2)
    """
    frame = _read_dated(bundled_path("sse.csv"))
    frame["ret"] = np.log(frame["close"]).diff()
    # The file's first close is there only as the base of the first return.
    return frame.iloc[1:].copy()


def load_electricity(period: str = BUNDLED_PERIOD) -> pd.DataFrame:
    """Load daily electricity demand in Victoria, Australia, with Melbourne's weather.

    Parameters
    ----------
    period : {"2012-2014", "2015-2020"}
        The first ships with the package. The second has prices, and is downloaded on first use.

    Returns
    -------
    DataFrame
        Indexed by ``date``: ``demand``, ``min_temperature``, ``max_temperature``, ``temperature`` and
        ``holiday``. The later period adds ``price``, ``solar_exposure``, ``rainfall`` and ``school_day``.

    Raises
    ------
    DownloadError
        If the later period is neither on disk nor reachable. `is_available` asks without downloading.

    Examples
    --------
    >>> load_electricity().shape
    (1096, 5)
    """
    temperatures = ["min_temperature", "max_temperature", "temperature"]
    if check_choice(period, "period", PERIODS) == BUNDLED_PERIOD:
        frame = _read_dated(bundled_path("electricity_2012_2014.csv"))
        columns = ["demand", *temperatures, "holiday"]
    else:
        frame = _read_dated(DOWNLOADS["electricity"].fetch()).rename(columns={"RRP": "price"})
        for flag in ("school_day", "holiday"):
            frame[flag] = (frame[flag] == "Y").astype("int64")
        columns = ["demand", "price", *temperatures, "solar_exposure", "rainfall", "school_day", "holiday"]
    frame["temperature"] = (frame["min_temperature"] + frame["max_temperature"]) / 2
    return frame[columns].asfreq("D")


def load_timber(
    bidders: int | Iterable[int] | None = None, years: int | Iterable[int] | None = None
) -> pd.DataFrame:
    """Load sealed bids in US Forest Service timber auctions, 1973-1993.

    Parameters
    ----------
    bidders : int or collection of int, optional
        Keep the auctions with this many bids, from 2 to 9.
    years : int or collection of int, optional
        Keep the auctions of these years, such as ``1979``, ``[1979, 1983]`` or ``range(1982, 1991)``.

    Returns
    -------
    DataFrame
        One row per bid, 60,758 in all: ``auction``, ``year``, ``state``, ``forest``, ``volume``,
        ``appraisal``, ``hhi``, ``bid`` and ``bidders``. The records are raw; see ``describe("timber")``.

    Examples
    --------
    >>> load_timber(bidders=2, years=1979)["auction"].nunique()
    384
    """
    frame = pd.read_csv(bundled_path("timber.csv.gz"))
    frame["bidders"] = frame.groupby("auction")["bid"].transform("size")
    keep = _select(frame["bidders"], bidders, "bidders") & _select(frame["year"], years, "years")
    if not keep.any():
        raise InputError(f"No auction has bidders={bidders!r} and years={years!r}; widen the selection.")
    return frame[keep].reset_index(drop=True)


def load_engel() -> pd.DataFrame:
    """Load Engel's data on the income and food expenditure of 235 Belgian households.

    Returns
    -------
    DataFrame
        ``income`` and ``foodexp``, in Belgian francs a year.

    Examples
    --------
    >>> load_engel().shape
    (235, 2)
    """
    from statsmodels.datasets import engel

    return engel.load_pandas().data[["income", "foodexp"]].copy()


def load_welch_goyal() -> pd.DataFrame:
    """Load Welch and Goyal's (2008) monthly predictors of the US equity premium, 2018 vintage.

    The file is downloaded on first use.

    Returns
    -------
    DataFrame
        1871-2018, indexed by ``date``, the first day of each month: ``premium``, ``dp``, ``ep``, ``de``,
        ``bm``, ``tbl``, ``lty``, ``tms``, ``dfy``, ``dfr``, ``ntis``, ``ltr``, ``svar`` and ``infl``.
        All are present from 1927 on. None is lagged, so a forecasting formula needs ``L()``.

    Raises
    ------
    DownloadError
        If the file is neither on disk nor reachable. `is_available` asks without downloading.
    """
    path = DOWNLOADS["welch_goyal"].fetch()
    with filters_restored():
        # The workbook's print header is malformed, which does not touch its cells.
        warnings.filterwarnings("ignore", "Cannot parse header or footer", UserWarning)
        raw = pd.read_excel(path, sheet_name="Monthly")
    raw.index = pd.DatetimeIndex(pd.to_datetime(raw["yyyymm"].astype(str), format="%Y%m"), name="date")
    columns = {
        "premium": raw["CRSP_SPvw"] - raw["Rfree"],
        "dp": np.log(raw["D12"] / raw["Index"]),
        "ep": np.log(raw["E12"] / raw["Index"]),
        "de": np.log(raw["D12"] / raw["E12"]),
        "bm": raw["b/m"],
        "tbl": raw["tbl"],
        "lty": raw["lty"],
        "tms": raw["lty"] - raw["tbl"],
        "dfy": raw["BAA"] - raw["AAA"],
        "dfr": raw["corpr"] - raw["ltr"],
        **{name: raw[name] for name in ("ntis", "ltr", "svar", "infl")},
    }
    return pd.DataFrame(columns).asfreq("MS")


def _read_dated(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col="date", parse_dates=["date"])


def _select(column: pd.Series, wanted: Any, name: str) -> pd.Series:
    """Mark the rows whose value is among those wanted; None wants them all."""
    if wanted is None:
        return pd.Series(True, index=column.index)
    low, high = int(column.min()), int(column.max())
    values = [check_count(value, name, low, high) for value in ([wanted] if is_scalar(wanted) else wanted)]
    if isinstance(wanted, tuple) and len(values) == 2 and values[1] > values[0] + 1:
        first, last = values
        raise InputError(
            f"{name}={wanted!r} could mean a span or two values. Write range({first}, {last + 1}) for the "
            f"span, or [{first}, {last}] for the two."
        )
    return column.isin(values)
