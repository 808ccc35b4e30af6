"""The result of :func:`rq_lasso` at several levels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, warn
from qreg_ts.inference.covariance import Covariance
from qreg_ts.lasso.cautions import NO_INFERENCE, cautions
from qreg_ts.lasso.fitting import LassoModel
from qreg_ts.lasso.forecast import forecast
from qreg_ts.lasso.level import SelectedFit
from qreg_ts.lasso.plots import plot_penalties
from qreg_ts.lasso.results import LassoResults
from qreg_ts.lasso.summary import summarise
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.plots import plot_paths
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LevelFits
from qreg_ts.results.testing import TestRequest
from qreg_ts.support.checks import check_choice, check_probability
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Hypothesis, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Level = TypeVar("Level", bound=SelectedFit)


class SelectedLevels(LevelFits[Level]):
    """Quantile regressions at several levels, each on its own selected terms. ``fit[0.5]`` is one level's.

    Attributes
    ----------
    tau : ndarray
    objective : float
        The sum of the levels' objectives.
    nobs : int
    model : Model
    """

    cov_type = "none"

    def __init__(self, fits: Sequence[Level]) -> None:
        self._fits, self._design = list(fits), fits[0]._design
        self.tau, self.objective = np.array([fit.tau for fit in fits]), sum(fit.objective for fit in fits)
        self.nobs, self.model = fits[0].nobs, fits[0].model

    def _keys(self) -> pd.Index:
        return pd.Index(self.tau, name="tau")

    def _member(self, position: int) -> Level:
        return self._fits[position]

    def _joint_covariance(self) -> Covariance:
        one = self._fits[0]._estimate_covariance()
        return Covariance(np.tile(one.root, (len(self), 1)), one.df, one.method, cautions=one.cautions)

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        raise InputError(NO_INFERENCE)

    def _kept(self) -> pd.DataFrame:
        """Return the coefficients of the terms that some level keeps."""
        return self.params[np.any([fit._lasso.kept for fit in self], axis=0)]

    @property
    def selected(self) -> dict[float, list[str]]:
        """Each level's terms, apart from the intercept."""
        return {fit.tau: fit.selected for fit in self}

    @explains_arguments
    def forecast(self, steps: int = 1, *, data: Table = None) -> pd.DataFrame:
        """Return the quantiles in the periods after the last row, as one level's ``forecast`` does.

        Parameters
        ----------
        steps, data : optional
            As for one level. Quantiles that cross are sorted, with a warning.
        """
        return forecast(self._design, self.params.to_numpy(), self.tau.tolist(), steps, data)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the selected coefficients by level, which print as text and export to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less a confidence level, as in every summary. There are no intervals for it to change.
        """
        check_probability(alpha, "alpha")
        titles = [self._title(fit.tau) for fit in self]
        levels = pd.DataFrame([fit._facts() for fit in self], titles)
        tables = {"Coefficients": self._kept().set_axis(titles, axis=1), "Levels": levels}
        return summarise([fit._lasso for fit in self], {}, tables, self._fits[0]._is_refit)

    @explains_arguments
    def plot(  # type: ignore[override]
        self,
        kind: Literal["coefficients", "path", "criterion", "fitted"] = "coefficients",
        *,
        terms: TermNames | None = None,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients against tau, each level's lasso against its penalty, or the fitted quantiles.

        Parameters
        ----------
        kind : {"coefficients", "path", "criterion", "fitted"}
        terms : str or list of str, optional
            Which to draw. By default those that some level selected.
        x, ax, labels : optional
            As for one level.
        """
        check_choice(kind, "kind", ["coefficients", "path", "criterion", "fitted"])
        if (x is not None and kind != "fitted") or (terms is not None and kind in ("criterion", "fitted")):
            raise InputError(f"{'terms' if x is None else 'x'} has no effect with kind={kind!r}.")
        if kind == "fitted":
            return super().plot("fitted", x=x, ax=ax, labels=labels)
        if kind == "coefficients":
            shown = list(self._kept().index) if terms is None else terms
            table = self.params.rename_axis("term").unstack().reset_index(name="estimate")
            return plot_paths({"": table}, shown, ax=ax, labels=labels)
        return plot_penalties([fit._lasso for fit in self], kind, terms, ax, labels)

    def __repr__(self) -> str:
        table = self._kept().to_string(max_cols=9, max_rows=20)
        return f"<{type(self).__name__} {self.model.formula!r}, nobs={self.nobs}>\n{table}"


class LassoProcess(SelectedLevels[LassoResults]):
    """Lassos at several levels, each with its own penalty. It has the members of :class:`SelectedLevels`."""

    @property
    def alpha(self) -> pd.Series:
        """The size of each level's penalty."""
        return pd.Series([fit.alpha for fit in self], self._keys(), name="alpha")

    @property
    def path(self) -> pd.DataFrame:
        """The coefficients, with a row for each level and penalty, and a column for each term."""
        return pd.concat([fit.path for fit in self], keys=self._keys())

    def refit(self) -> SelectedLevels[SelectedFit]:
        """Return each level's fit to its own selected terms with no penalty."""
        return SelectedLevels([fit.refit() for fit in self])


def fit_levels(model: LassoModel, taus: list[float]) -> LassoProcess:
    """Fit each level, and raise its warnings."""
    levels = [model.fit(tau) for tau in taus]
    for category, message in dict.fromkeys(each for level in levels for each in cautions(level)):
        warn(message, category)
    return LassoProcess([LassoResults(level) for level in levels])


def at_levels(fit: SelectedFit | SelectedLevels[SelectedFit], taus: list[float]) -> SelectedLevels[Any]:
    """Repeat a lasso, or its refit, with the same rows and options at other levels."""
    first = fit if isinstance(fit, SelectedFit) else fit._fits[0]
    process = fit_levels(first._lasso.model, taus)
    return process.refit() if first._is_refit else process
