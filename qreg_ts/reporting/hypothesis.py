"""The one type that every test returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from qreg_ts.reporting.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class TestResult:
    """The outcome of a hypothesis test.

    Attributes
    ----------
    statistic, pvalue : float
    null : str
        The null hypothesis.
    method : str
        The name of the test.
    distribution : str
        Where the p-value comes from, such as ``"F(2, 230)"``.
    df : tuple of float
        The degrees of freedom of that distribution, if it has any.
    details : mapping
        The settings behind the p-value, such as the block size.
    notes : tuple of str
        Reasons for caution.
    """

    __test__ = False  # The name would otherwise make pytest collect it from users' test files.

    statistic: float
    pvalue: float
    null: str
    method: str
    distribution: str = field(default="", kw_only=True)
    df: tuple[float, ...] = field(default=(), kw_only=True)
    details: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def fvalue(self) -> float:
        """statsmodels' name for the statistic."""
        return self.statistic

    @property
    def df_num(self) -> float:
        """The first of the degrees of freedom; NaN if the p-value comes from draws."""
        return self.df[0] if self.df else math.nan

    @property
    def df_denom(self) -> float:
        """The second of the degrees of freedom; NaN unless the statistic is F."""
        return self.df[1] if len(self.df) > 1 else math.nan

    def summary(self) -> Summary:
        """Return the test as a table that prints, renders and exports."""
        facts = {"Null": self.null, "Statistic": float(self.statistic), "P-value": f"{self.pvalue:.4g}"}
        if self.distribution:
            facts["Distribution"] = self.distribution
        return Summary(self.method, facts | dict(self.details), self._tables(), self.notes)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def tidy(self) -> pd.DataFrame:
        """Return the test as a DataFrame of one row."""
        row = {"method": self.method, "null": self.null, "statistic": self.statistic, "p_value": self.pvalue}
        return pd.DataFrame([row])

    def __repr__(self) -> str:
        return f"<{self.method} (H0: {self.null}): statistic={self.statistic:.6g}, pvalue={self.pvalue:.4g}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
