"""Local projections against quantreg: each horizon is a linear fit, whose outcome R builds for itself."""

from collections.abc import Mapping

import pandas as pd

from r_bridge.report import Report


def joined(reports: Mapping[int, Report]) -> Report:
    """Return one report for all the horizons. Its table gains the column ``horizon``."""
    tables = [
        each.table.assign(term=(f"h={horizon} " + each.table["term"]).str.strip(), horizon=horizon)
        for horizon, each in reports.items()
    ]
    first, *others = reports.values()
    return Report(
        pd.concat(tables, ignore_index=True),
        "\n".join(f"# Horizon {horizon}\n{each.r_code}" for horizon, each in reports.items()),
        first.r_formula + (f", and {len(others)} more" if others else ""),
        first.versions,
        "formula" if all(each.design == "formula" for each in reports.values()) else "matrix",
        tuple(dict.fromkeys(note for each in reports.values() for note in each.notes)),
    )
