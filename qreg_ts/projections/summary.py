"""The summary of local projections."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import list_some


def projection_summary(
    facts: Mapping[str, str],
    nobs: pd.Series,
    parts: Mapping[int, Summary],
    tables: Mapping[str, pd.DataFrame],
    notes: Sequence[str],
) -> Summary:
    """Lay out the tables by term, with what each horizon's own summary in ``parts`` has to say."""
    first, last = nobs.iloc[0], nobs.iloc[-1]
    head = {**facts, "No. Observations": f"{first:,}" if first == last else f"{first:,} to {last:,}"}
    if covariance := next(iter(parts.values())).facts.get("Covariance"):
        head["Covariance"] = covariance
    return Summary("Local projections", head, tables, [*notes, *_gathered(parts)])


def _gathered(parts: Mapping[int, Summary]) -> list[str]:
    """Give each kind of note once. Notes that differ only in their numbers are of one kind."""
    kinds: dict[str, dict[int, str]] = {}
    for horizon, part in parts.items():
        for note in part.notes:
            kinds.setdefault(re.sub(r"[\W\d]", "", note), {}).setdefault(horizon, note)
    notes = []
    for found in kinds.values():
        (horizon, note), *others = found.items()
        if len(set(found.values())) > 1:
            note = (
                f"At horizon {horizon}: {note} Likewise at horizon {list_some([h for h, _ in others], 12)}."
            )
        elif len(found) < len(parts):
            note = f"At horizon {list_some(list(found), 12)}: {note}"
        notes.append(note)
    return notes
