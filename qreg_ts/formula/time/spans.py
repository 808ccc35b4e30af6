"""Select rows by a slice of dates."""

import re
from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.time.columns import read_column
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.support.types import Array


def within_span(timeline: Timeline, span: slice) -> Array:
    """Tell which rows lie in the span. As with ``loc``, both ends count, and "1999" is that whole year."""
    if span.step is not None:
        raise InputError("subset is a slice of dates, so it takes no step.")
    stamps = timeline.stamps if timeline.dates is None else timeline.dates
    if stamps is None:
        timeline.require_order("A slice for subset")
        raise InputError(
            "subset is a slice of dates, but the data has none. Name them with time=, or pass a mask."
        )
    inside = np.asarray(stamps.notna())
    for bound, is_end in ((span.start, False), (span.stop, True)):
        if bound is not None:
            edge = _edge(bound, stamps, timeline.dating.spelling, is_end)
            zoned = getattr(edge, "tz", None) is not None and getattr(stamps, "tz", None) is not None
            if isinstance(stamps, pd.DatetimeIndex) and not zoned:
                local, edge = stamps.tz_localize(None), edge.tz_localize(None)
            else:
                local = stamps
            inside = inside & (local <= edge if is_end else local >= edge)
    return inside


def _edge(bound: Any, stamps: pd.Index, spelling: str | None, is_end: bool) -> Any:
    """Return the first or the last moment of the period that ``bound`` names."""
    if isinstance(bound, pd.Period) and isinstance(stamps, pd.DatetimeIndex):
        return bound.end_time if is_end else bound.start_time
    if isinstance(bound, datetime | np.datetime64) and isinstance(stamps, pd.DatetimeIndex):
        return pd.Timestamp(bound)
    readings = []
    if isinstance(bound, str | date | Real) and not isinstance(bound, bool):
        is_year = re.fullmatch(r"\d{4}", str(bound)) and isinstance(stamps, pd.DatetimeIndex)
        own = None if re.fullmatch(r"\d{4}-\d\d", str(bound)) else spelling
        plain_count = "count" if spelling is None and not isinstance(stamps, pd.DatetimeIndex) else own
        readings = read_column(pd.Index([bound]), "yyyy" if is_year else plain_count)
    edges = {reading.stamps[0] for reading in readings if reading.stamps.notna().all()}
    edge = edges.pop() if len(edges) == 1 else None
    if edge is None or isinstance(edge, pd.Timestamp) != isinstance(stamps, pd.DatetimeIndex):
        example = "'1990-01-31'" if isinstance(stamps, pd.DatetimeIndex) else stamps[0]
        raise InputError(f"subset: {bound!r} is not clearly a time of the data. Write it like {example}.")
    length = _length(str(bound).lower(), readings[0].spelling)
    if is_end and isinstance(edge, pd.Timestamp) and length is not None:
        return edge + length - pd.Timedelta(1, "us")
    return edge


def _length(text: str, spelling: str) -> pd.DateOffset | None:
    """Return the length of the period that a date names: a year, half, quarter, month, week or day."""
    if re.search(r"(?<!\d)\d\d?:\d\d", text) or "hh" in spelling or spelling.startswith("1e-"):
        return None
    if spelling in ("yyyy", "text fiscal"):
        return pd.DateOffset(years=1)
    if "week" in spelling:
        return pd.DateOffset(days=7)
    if "q" in text or "q" in spelling:
        return pd.DateOffset(months=3)
    if "half" in spelling or re.search(r"\d\W?[sh]\d", text):
        return pd.DateOffset(months=6)
    n_fields = len(re.findall(r"\d+|[a-z]{3,}", text))
    is_month = n_fields == 2 or "month" in spelling or spelling in ("yyyy.mm", "twelfths")
    return pd.DateOffset(months=1) if is_month else pd.DateOffset(days=1)
