"""The summaries of quantile processes and of their bands."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.reporting.model import data_facts, setting_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.inference import ShapeInference


def summarise(
    title: str,
    design: Design,
    inference: ShapeInference,
    levels: Sequence[float],
    facts: Mapping[str, object],
    tables: dict[str, pd.DataFrame],
) -> Summary:
    """Put the facts of the data and the covariance around ``facts``, and the cautions at ``levels`` below."""
    covariance = inference.covariance(levels)
    facts = {
        **data_facts(design),
        **facts,
        "Covariance": covariance.method,
        **setting_facts(covariance.settings),
    }
    notes = [*covariance.cautions, *design.time_notes()]
    if inference.options.assumes_independence:
        notes += inference.serial_note()
    return Summary(title, facts, tables, notes)


def printed_restrictions(restrictions: pd.DataFrame) -> pd.DataFrame:
    """Return whether each restriction binds, and at which levels, in words."""

    def where(low: float, high: float) -> str:
        return "" if np.isnan(low) else " to ".join(dict.fromkeys([f"{low:.2f}", f"{high:.2f}"]))

    status = np.where(restrictions["binding"], "binds", "loose")
    levels = list(map(where, restrictions["tau_low"], restrictions["tau_high"]))
    return pd.DataFrame({"status": status, "tau": levels}, restrictions.index)
