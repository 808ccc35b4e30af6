"""The ``model`` member of every result."""

from typing import Any

from qreg_ts.formula import Design
from qreg_ts.support.types import Array

_LABELS = {"n_boot": "Draws", "block_size": "Block size", "density_bandwidth": "Density bandwidth"}


class Model:
    """The formula and arrays behind a fit, under statsmodels' names.

    Attributes
    ----------
    formula : str
    endog, exog : ndarray
        The response and the design matrix on the rows used, in the order given. Both are read-only.
    endog_names : str
    exog_names : list of str
    weights : ndarray or None
    """

    def __init__(self, design: Design) -> None:
        self._design = design

    def _as_given(self, array: Array) -> Array:
        return _read_only(array[self._design.as_given])

    @property
    def formula(self) -> str:
        return self._design.encoder.formula

    @property
    def endog(self) -> Array:
        design = self._design
        return self._as_given(design.y if design.offset is None else design.y + design.offset)

    @property
    def exog(self) -> Array:
        return self._as_given(self._design.X)

    @property
    def weights(self) -> Array | None:
        return None if self._design.weights is None else self._as_given(self._design.weights)

    @property
    def endog_names(self) -> str:
        return self._design.encoder.response_name

    @property
    def exog_names(self) -> list[str]:
        return list(self._design.names)

    def __repr__(self) -> str:
        return f"<Model {self.formula!r}, {len(self._design.y):,} rows>"


def data_facts(design: Design) -> dict[str, Any]:
    """Return the facts about the data with which every summary starts."""
    return {
        "Formula": design.encoder.formula,
        "Dep. Variable": design.encoder.response_name,
        "No. Observations": len(design.y),
        "Dropped rows": str(design.dropped),
    } | design.time_facts()


def setting_facts(settings: dict[str, Any]) -> dict[str, Any]:
    """Label a covariance's settings for a summary."""
    return {
        _LABELS.get(key, key.capitalize()): value
        for key, value in settings.items()
        if key not in ("kernel", "inference")
    }


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
