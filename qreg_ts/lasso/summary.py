"""The summary of a lasso, at one level or several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qreg_ts.lasso.cautions import NO_INFERENCE, cautions, overlap_note
from qreg_ts.lasso.fitting import Chosen, LassoModel
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary

_RULES = {"bic": "BIC", "pivotal": "pivotal rule", "cv": "cross-validation"}


def summarise(
    levels: Sequence[Chosen], facts: dict[str, object], tables: dict[str, pd.DataFrame], is_refit: bool
) -> Summary:
    """Put the facts of the data and the penalty around ``facts``, and the cautions below the tables."""
    model = levels[0].model
    facts = data_facts(model.design) | _penalty_facts(model) | facts
    notes = [NO_INFERENCE]
    if hidden := int(np.all([~level.kept for level in levels], axis=0).sum()):
        notes.append(f"Terms that were not selected are zero, and are not shown: {hidden:,} of them.")
    notes += [message for level in levels for _, message in cautions(level)]
    notes += overlap_note(levels[0]) + model.design.time_notes()
    title = "Quantile regression on the lasso's terms" if is_refit else "Lasso quantile regression"
    return Summary(title, facts, tables, notes)


def _penalty_facts(model: LassoModel) -> dict[str, object]:
    kind = "adaptive" if model.adaptive else "standardised" if model.standardize else "unstandardised"
    return {
        "Penalty": kind,
        "Alpha from": "the user" if model.is_alpha_given else _RULES[model.select],
        "Penalised terms": int((~model.free).sum()),
    }
