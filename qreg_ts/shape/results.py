"""The result of :func:`rq_shape`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.bands import Bands
from qreg_ts.shape.bootstrap import Resampling, resample
from qreg_ts.shape.inference import ShapeInference
from qreg_ts.shape.levels import plotted_levels
from qreg_ts.shape.process import PolynomialProcess
from qreg_ts.shape.restrictions.extrapolation import Region
from qreg_ts.shape.summary import printed_restrictions, summarise
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Column, Levels, Seed, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ShapeResults(PolynomialProcess):
    """A non-crossing quantile process under shape restrictions. Inference is computed on first use.

    It has every member of :class:`PolynomialProcess`, and those below.

    Attributes
    ----------
    objective : float
        The sum over the rows of the weighted check loss, integrated over tau from 0 to 1.
    cross_validation : Series or None
        If the degree was chosen, the same sum on held-out rows, by degree.
    """

    def __init__(
        self,
        design: Design,
        uncertainty: ShapeInference,
        support: str,
        cross_validation: pd.Series | None,
        regions: Sequence[Region] = (),
    ) -> None:
        super().__init__(design, uncertainty, regions=regions)
        self._support, self.cross_validation = support, cross_validation
        self.objective = float(uncertainty.problem.losses(uncertainty.theta).sum())

    @property
    def restrictions(self) -> pd.DataFrame:
        """Whether each restriction is ``binding``, and the lowest and highest levels at which it is."""
        binding = self._uncertainty.programme.binding
        rows = [(True, at[0], at[-1]) if at.size else (False, np.nan, np.nan) for at in binding.values()]
        return pd.DataFrame(rows, pd.Index(binding, name="restriction"), ["binding", "tau_low", "tau_high"])

    def bootstrap(
        self,
        *,
        n_boot: int | None = None,
        method: Resampling | None = None,
        groups: Column | None = None,
        block_size: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bands:
        """Refit on resamples, under the same restrictions on the same support, for confidence bands.

        Parameters
        ----------
        n_boot : int, optional
            By default the fit's own, or else 499.
        method : {"pairs", "cluster", "block"}, optional
            Resample rows, whole groups, or stationary-bootstrap blocks. By default it follows ``groups``
            or ``block_size`` if one is given, and otherwise the fit's ``cov_type``.
        groups : array or str, optional
            One label for each row of the data, or a column that the formula uses. By default the fit's own.
        block_size : int, optional
            The mean length of a block. By default it is chosen by Politis and White's rule.
        seed, n_jobs, progress : optional
            By default the fit's own.

        Returns
        -------
        Bands

        Examples
        --------
        >>> from qreg_ts import datasets, rq_shape
        >>> fit = rq_shape("foodexp ~ income", datasets.load_engel(), degree=2)
        >>> fit.bootstrap(n_boot=39, seed=0).coef(0.5).columns.tolist()
        ['term', 'tau', 'estimate', 'std_error', 'conf_low', 'conf_high']
        """
        own = self._uncertainty.options.execution
        execution = Execution(
            own.n_jobs if n_jobs is None else n_jobs, own.progress if progress is None else progress
        )
        return Bands(
            self,
            resample(self._design, self._uncertainty, n_boot, method, groups, block_size, seed, execution),
        )

    def plot(
        self,
        kind: Literal["coefficients", "fitted"] = "coefficients",
        *,
        terms: TermNames | None = None,
        alpha: float | None = None,
        least_squares: bool = False,
        tau: Levels | None = None,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients against tau, or the fitted quantiles as shaded bands over the data.

        Parameters
        ----------
        kind, terms, alpha, least_squares, tau, x, ax, labels : optional
            As in :meth:`PolynomialProcess.plot`. An ``alpha`` of None means 0.05.
        """
        return self._plot_at(plotted_levels(kind, tau), kind, terms, alpha, least_squares, x, ax, labels)

    def _summarise(self, title: str, levels: Sequence[float], tables: dict[str, pd.DataFrame]) -> Summary:
        degree = self.degree if self.cross_validation is None else f"{self.degree} (cross-validated)"
        facts = {"Degree": degree, "Support": self._support, "Objective": self.objective}
        facts["Solver"] = "Newton" if self._uncertainty.programme.solver == "newton" else "grid LP"
        tables = tables | {"Restrictions": printed_restrictions(self.restrictions)}
        return summarise(title, self._design, self._uncertainty, levels, facts, tables)

    def _summary_at(self, levels: Sequence[float], tables: dict[str, pd.DataFrame]) -> Summary:
        return self._summarise("Shape-constrained quantile process", levels, tables)
