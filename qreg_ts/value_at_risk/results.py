"""The results of :func:`caviar`, at one level and at several."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula import Design, Encoded
from qreg_ts.formula.future import Future
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear.forecast import in_order
from qreg_ts.losses import Quantile
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import plot_fitted
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LevelFits, LikelihoodFit, goodness
from qreg_ts.results.forecast import check_size, forecast_table
from qreg_ts.results.levels import rearranged
from qreg_ts.results.prediction import new_rows
from qreg_ts.support.checks import check_flag
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Seed, Table
from qreg_ts.value_at_risk import summary
from qreg_ts.value_at_risk.forecast import forecast_quantiles
from qreg_ts.value_at_risk.inference import CaviarInference
from qreg_ts.value_at_risk.path import FittedPath
from qreg_ts.value_at_risk.rows import NewRows
from qreg_ts.value_at_risk.shortfall import shortfall_of, shortfall_ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OWN_LAG = "L(quantile, 1)"


class _Recursive:
    """What a fit at one level and a fit at several have in common."""

    def __init__(
        self, design: Design, inference: CaviarInference, paths: Sequence[FittedPath], seed: int
    ) -> None:
        self._design, self._inference, self._paths, self._seed = design, inference, paths, seed
        self.nobs, self.cov_type, self.model = len(design.y), "ker", Model(design)
        self.link, self.objective = paths[0].recursion.link, sum(path.objective for path in paths)

    @explains_arguments
    def forecast(
        self,
        steps: int = 1,
        *,
        data: Table = None,
        n_paths: int = 10_000,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return the response's quantile in each of the periods after the last row: steps by levels.

        The first step is exact. A later one is a quantile of simulated paths, on which each response is its
        quantile times one of the ratios of response to quantile in the sample. It is for that period alone,
        not for the sum up to it.

        Parameters
        ----------
        steps : int
        data : DataFrame, optional
            One row for each step, with the future values of any other variables.
        n_paths : int
        seed : int or numpy.random.Generator, optional
            By default the fit's.
        n_jobs, progress : optional
            As in :func:`rq`.

        Returns
        -------
        DataFrame
            Indexed by the future dates, or by the step's number if those cannot be foreseen.
        """
        (steps, n_paths), execution = check_size(steps, n_paths), Execution(n_jobs, progress)
        future, seed = Future(self._design, steps, data), self._seed if seed is None else fix_seed(seed)
        columns = [forecast_quantiles(future, path, n_paths, seed, execution) for path in self._paths]
        taus = [path.tau for path in self._paths]
        quantiles = in_order(np.column_stack(columns), taus, "step", range(1, steps + 1))
        return forecast_table(quantiles, taus, future.dates)


class CaviarResults(_Recursive, LikelihoodFit):
    """A recursive quantile at one level, from :func:`caviar`.

    It has the members of every fit, and those below. ``predict(data)`` runs the recursion through ``data``.
    If those rows overlap the fitted ones or follow on from them, by their dates or their integer index, it
    goes on from the fit. Any other series starts from ``initial``.

    Attributes
    ----------
    tau : float
    link : str
    initial : float
        The quantile in the row before the first that was fitted.
    objective : float
        The minimised sum of check losses.
    nobs : int
    model : Model
    """

    def __init__(self, design: Design, inference: CaviarInference, position: int, seed: int) -> None:
        self._position, self._path = position, inference.paths[position]
        super().__init__(design, inference, [self._path], seed)
        self.tau, self.loss, self.initial = (
            self._path.tau,
            Quantile(self._path.tau),
            self._path.recursion.initial,
        )

    @cached_property
    def _names(self) -> pd.Index:
        return pd.Index([*self._design.names, OWN_LAG])

    def _terms(self) -> pd.Index:
        return self._names

    def _estimates(self) -> Array:
        return self._path.params

    def _residuals(self) -> Array:
        return self._path.resid

    def _free_parameters(self) -> int:
        return len(self._names)

    def _estimate_covariance(self) -> Covariance:
        return self._inference.covariance(self._position)

    def _encode(self, data: Table) -> Encoded:
        if data is None:
            given = self._design.as_given
            quantiles, gradient = self._path.quantiles[given], self._path.gradient[given]
            index = self._design.index[given]
        else:
            rows = NewRows.read(self._design, data)
            quantiles, gradient = rows.path(self._path.recursion, self._path.params)
            index = rows.timeline.given_index
        return Encoded(gradient, quantiles - gradient @ self._path.params, {}, index)

    @cached_property
    def prsquared(self) -> float:
        """One less the ratio of the loss to that of the best constant (Koenker and Machado 1999)."""
        return goodness.pseudo_r_squared(self.loss, self.objective, self._path.y, None)

    @property
    def shortfall_ratio(self) -> float:
        """The expected shortfall over the quantile. Times ``forecast()`` it gives the next shortfall."""
        ratio, doubt = shortfall_ratio(self._path)
        if doubt is not None:
            warn(doubt, DataWarning)
        return ratio

    @explains_arguments
    def expected_shortfall(self, data: Table = None) -> pd.Series:
        """Return the mean of the response beyond its quantile, for each row that ``predict`` gives.

        That is below the quantile for a level up to one half, and above it otherwise. It is the multiple of
        the quantile that minimises the FZ0 loss on the fitted rows (Taylor 2019).

        Parameters
        ----------
        data : DataFrame, optional
            As for :meth:`predict`.

        Returns
        -------
        Series
            NaN, with a warning, where the quantile changes sign or too few rows lie beyond it.
        """
        quantiles = self.predict(data)
        return pd.Series(
            shortfall_of(self._path, self.shortfall_ratio, quantiles.to_numpy()), quantiles.index
        )

    def plot(self, *, x: str | None = None, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw the quantile over the data.

        Parameters
        ----------
        x : str, optional
            A regressor to draw it against. By default time.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a variable, an axis label or a legend entry.
        """
        return plot_fitted(
            self._design, {self._path.tau: self._fitted()}, x, ax=ax, labels=labels, in_time=True
        )

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        return summary.fit_summary(
            self._design, self._inference, self._position, self.prsquared, self._table(alpha)
        )

    def __repr__(self) -> str:
        head = f"<CaviarResults {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string()}"


class CaviarProcess(_Recursive, LevelFits[CaviarResults]):
    """Recursive quantiles at several levels, each fitted on its own. ``fit[0.05]`` is one level's result."""

    _is_recursive = True

    def __init__(self, design: Design, inference: CaviarInference, seed: int) -> None:
        super().__init__(design, inference, inference.paths, seed)
        self._fits = [CaviarResults(design, inference, k, seed) for k in range(len(inference.paths))]

    def _keys(self) -> pd.Index:
        return pd.Index([path.tau for path in self._paths], name="tau")

    def _member(self, position: int) -> CaviarResults:
        return self._fits[position]

    def _joint_covariance(self) -> Covariance:
        return self._inference.covariance(None)

    def _least_squares(self) -> pd.Series:
        raise InputError("A recursive quantile has no least-squares counterpart to draw.")

    @explains_arguments
    def predict(self, data: Table = None, *, rearrange: bool = False, exog: Table = None) -> pd.DataFrame:
        """Return each level's quantile, for each row of ``data`` or each row that was fitted.

        Parameters
        ----------
        data, exog : DataFrame, optional
            As for one level's ``predict``.
        rearrange : bool
            Sort each row's quantiles so that they rise with tau. Without it, a crossing gives a warning.
        """
        quantiles = self._side_by_side([fit.predict(new_rows(data, exog)) for fit in self])
        if check_flag(rearrange, "rearrange"):
            return pd.DataFrame(rearranged(quantiles.to_numpy(), self._keys()), quantiles.index, self._keys())
        for note in summary.crossing_note(quantiles):
            warn(note, DataWarning)
        return quantiles

    @property
    def shortfall_ratio(self) -> pd.Series:
        """Each level's expected shortfall over its quantile."""
        return pd.Series([fit.shortfall_ratio for fit in self], self._keys())

    @explains_arguments
    def expected_shortfall(self, data: Table = None) -> pd.DataFrame:
        """Return the mean of the response beyond each level's quantile.

        Parameters
        ----------
        data : DataFrame, optional
            As for :meth:`predict`.
        """
        return self._side_by_side([fit.expected_shortfall(data) for fit in self])

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        levels = [(fit.prsquared, fit._table(alpha)) for fit in self]
        return summary.process_summary(self._design, self._inference, levels, self.fittedvalues)

    def __repr__(self) -> str:
        return (
            f"<CaviarProcess {self.model.formula!r}, nobs={self.nobs}>\n{self.params.to_string(max_cols=9)}"
        )
