"""The report that `compare` returns."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.reporting.summary import Summary
from r_bridge.ledger import AGREES, DIFFERS, NO_COUNTERPART, NON_UNIQUE, NOT_COMPARED

_WORST_FIRST = [DIFFERS, NON_UNIQUE, NOT_COMPARED, AGREES, NO_COUNTERPART]
_MOST_ROWS = 40
# Shown side by side only where they differ.
_ROUTINE = ["design", "design size", "loss at our coef", "candidates", "profile"]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A fit beside R's fit of the same model. It prints as text, and renders in a notebook.

    Attributes
    ----------
    table : DataFrame
        One row per number: ``quantity``, ``tau``, ``term``, ``qreg_ts``, ``R``, their relative
        ``difference``, its ``tolerance``, and a ``status``. That is ``"agrees"``, ``"DIFFERS"``,
        ``"non-unique"`` (they differ, and both can be right), ``"no counterpart"`` (R has no such quantity)
        or ``"not compared"`` (one side could not compute it, or it was not asked for).
    r_code : str
        The script that R ran.
    r_formula : str
        The formula in that script.
    versions : dict
        The versions of qreg_ts, R and the R packages used.
    design : {"formula", "matrix"}
        Whether R built the design from the raw data, or was sent ours.
    notes : tuple of str
        The reason for each status other than agreement, and R's warnings.
    """

    table: pd.DataFrame
    r_code: str
    r_formula: str
    versions: dict[str, str]
    design: str
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether nothing that was compared differs. A solution that is not unique is no disagreement."""
        return not (self.table["status"] == DIFFERS).any()

    @property
    def largest_differences(self) -> pd.DataFrame:
        """By quantity: how many numbers were compared, the largest difference, and the worst status."""
        return self.table.groupby("quantity", sort=False).agg(
            numbers=("difference", "count"),
            difference=("difference", "max"),
            tolerance=("tolerance", "max"),
            status=("status", lambda statuses: min(statuses, key=_WORST_FIRST.index)),
        )

    def summary(self) -> Summary:
        """Return the report as a table that prints, renders and exports."""
        facts = {
            "R formula": self.r_formula,
            "Design": "built by R from the raw data" if self.design == "formula" else "sent to R as a matrix",
            "Versions": ", ".join(f"{name} {version}" for name, version in self.versions.items()),
        }
        largest = self.largest_differences
        tables = {"Largest relative differences": _spell(largest, difference=".1e", tolerance=".0e")}
        rows = self.table.dropna(subset="difference")
        rows = rows[~(rows["quantity"].isin(_ROUTINE) & (rows["status"] == AGREES))]
        # Whatever fails is kept first, and then the estimates.
        rank = np.select([rows["status"] == DIFFERS, rows["quantity"].isin(["loss", "coef"])], [0, 1], 2)
        rows = rows.iloc[np.sort(np.argsort(rank, kind="stable")[:_MOST_ROWS])]
        caption = f"Side by side ({len(rows)} of the {len(self.table):,} rows of report.table)"
        shown = _spell(rows.set_index("quantity"), tau="g", qreg_ts=".10g", R=".10g")
        tables[caption] = shown[["tau", "term", "qreg_ts", "R", "status"]]
        verdict = "agrees with" if self.ok else "DIFFERS from"
        return Summary(f"qreg_ts {verdict} R", facts, tables, self.notes)

    def __bool__(self) -> bool:
        # Otherwise `assert compare(fit)` could never fail.
        return self.ok

    def __repr__(self) -> str:
        return f"{self.summary().as_text()}\nThe script that R ran is in report.r_code."

    def _repr_html_(self) -> str:
        code = f"<details><summary>R code</summary><pre>{html.escape(self.r_code)}</pre></details>"
        return f"{self.summary().as_html()}\n{code}"


def _spell(frame: pd.DataFrame, **formats: str) -> pd.DataFrame:
    """Turn columns of numbers into text, with NaN left blank."""
    return frame.assign(
        **{
            name: ["" if np.isnan(x) else format(x, spec) for x in frame[name]]
            for name, spec in formats.items()
        }
    )
