"""The summary of a fit with absorbed effects, at one level or several."""

from collections.abc import Mapping, Sequence

import pandas as pd

from qreg_ts.absorbed.cautions import non_unique_notes, shortness_notes, singleton_notes
from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.formula import Design
from qreg_ts.reporting.model import data_facts, setting_facts
from qreg_ts.reporting.summary import Summary


def absorbed_summary(
    design: Design,
    inference: AbsorbedInference,
    fits: Sequence[int],
    measures: Mapping[str, object],
    tables: dict[str, pd.DataFrame],
) -> Summary:
    """Return the summary of the ``fits`` at these positions, given their printed coefficients."""
    covariances = [inference.covariance(k) for k in fits]
    shared = {
        key: value
        for key, value in covariances[0].settings.items()
        if all(each.settings.get(key) == value for each in covariances)
    }
    absorbed = ", ".join(f"{each.label} ({len(each.levels):,})" for each in design.encoder.groupings)
    facts = data_facts(design) | {"Absorbed": absorbed, **measures, "Covariance": covariances[0].method}
    notes = design.time_notes()
    if inference.sample.split_within is not None:
        notes.append(
            "The slopes are corrected by the half-panel jackknife, so they do not minimise the loss."
        )
    notes += singleton_notes(design) + shortness_notes(design, inference) + non_unique_notes(inference)
    notes += dict.fromkeys(caution for each in covariances for caution in each.cautions)
    return Summary("Quantile regression with absorbed effects", facts | setting_facts(shared), tables, notes)
