"""What ``qardl`` returns: a linear fit, with its long run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from qreg_ts.ardl.effects import Effects, EffectsByLevel
from qreg_ts.ardl.forms import Ratio, adjustment_forms, error_correction_forms, long_run_forms
from qreg_ts.ardl.hypotheses import CointegrationTest, cointegration_test
from qreg_ts.ardl.inference import USUAL_DRAWS, Relation
from qreg_ts.ardl.layout import Layout
from qreg_ts.ardl.plots import plot_effects
from qreg_ts.ardl.spread import WidenedFit, WidenedProcess
from qreg_ts.ardl.summary import ardl_summary
from qreg_ts.errors import InputError
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_choice, check_flag
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Seed, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Shown = TypeVar("Shown", Effects, EffectsByLevel)


class LongRunMembers(ABC, Generic[Shown]):
    """What an ARDL adds to a linear fit, at one level or several."""

    _relation: Relation

    @abstractmethod
    def _effects(self, title: str, forms: Mapping[str, Ratio]) -> Shown: ...

    @abstractmethod
    def _own_taus(self) -> list[float]: ...

    def _forms(self, *kinds: Callable[[Layout, Sequence[str]], dict[str, Ratio]]) -> dict[str, Ratio]:
        layout, names = self._relation.layout, self._relation.design.names
        return {name: ratio for kind in kinds for name, ratio in kind(layout, names).items()}

    def _equilibrium(self) -> Shown:
        return self._effects("", self._forms(long_run_forms, adjustment_forms))

    @property
    def order(self) -> tuple[int, int]:
        """The number of lags of the response, and of changes of each regressor."""
        return self._relation.layout.p, self._relation.layout.q

    @property
    def criteria(self) -> pd.DataFrame | None:
        """BIC for each order that was tried, p by q. None if the order was given."""
        return None if self._relation.criteria is None else self._relation.criteria.copy()

    @property
    def long_run(self) -> Shown:
        """Each regressor's long-run coefficient: its own, over one less the sum of the lags'."""
        return self._effects("Long-run coefficients", self._forms(long_run_forms))

    @property
    def adjustment(self) -> Shown:
        """The speed of adjustment: the sum of the lags' coefficients, less one. Negative if y returns."""
        return self._effects("Speed of adjustment", self._forms(adjustment_forms))

    @property
    def error_correction(self) -> Shown:
        """The same fit as a model of the response's change: adjustment, long run and short run."""
        return self._effects("Error-correction form", self._forms(error_correction_forms))

    @explains_arguments
    def test_cointegration(
        self,
        *,
        n_boot: int = USUAL_DRAWS,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CointegrationTest:
        """Test the null of no long-run relation, by the t ratio of the speed of adjustment.

        The draws come from an autoregression in the changes of all the series, and keep the shocks'
        distribution and the path of their volatility. Stationary regressors make the test conservative.

        Parameters
        ----------
        n_boot : int
            The number of draws from the null.
        seed : int or Generator, optional
            By default the fit's.
        n_jobs, progress : optional

        Returns
        -------
        CointegrationTest
            Its ``pvalue`` is for all the levels together, and its ``table`` has each level's own.
        """
        relation, execution = self._relation, Execution(n_jobs, progress)
        seed = relation.options.seed if seed is None else fix_seed(seed)
        return cointegration_test(relation.design, relation.layout, self._own_taus(), n_boot, seed, execution)


class ARDLResults(RegressionResults, LongRunMembers[Effects]):
    """A quantile ARDL at one level, from :func:`qardl`.

    It is the linear fit of the regression in levels, with ``params``, ``predict``, ``forecast`` and the rest,
    and has the members below.
    """

    def __init__(self, relation: Relation, uncertainty: LinearInference, position: int = 0) -> None:
        super().__init__(relation.design, uncertainty, position)
        self._relation = relation

    def _effects(self, title: str, forms: Mapping[str, Ratio]) -> Effects:
        stepped = self._relation.stepped
        return Effects(self if stepped is None else WidenedFit(self, stepped), self._relation, title, forms)

    def _own_taus(self) -> list[float]:
        return [self._relation.taus[self._position]]

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the long run and the regression, as tables that print and export to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        levels = dict.fromkeys(self._own_taus(), self._equilibrium())
        return ardl_summary(super().summary(alpha=alpha), self._relation, levels, alpha)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={value:.4g}" for name, value in self._equilibrium().params.items())
        return f"<ARDLResults order={self.order}, tau={self.tau:g}, nobs={self.nobs}, long run: {terms}>"


class ARDLProcess(QuantileProcess, LongRunMembers[EffectsByLevel]):
    """A quantile ARDL at several levels, from :func:`qardl`.

    It is the quantile process of the regression in levels, and has the members below. ``fit[0.5]`` is one
    level's :class:`ARDLResults`.
    """

    def __init__(self, relation: Relation, uncertainty: LinearInference) -> None:
        super().__init__(relation.design, uncertainty)
        self._relation = relation
        self._fits = [ARDLResults(relation, uncertainty, k) for k in range(len(relation.taus))]

    def _effects(self, title: str, forms: Mapping[str, Ratio]) -> EffectsByLevel:
        stepped = self._relation.stepped
        fits = self if stepped is None else WidenedProcess(self, stepped)
        return EffectsByLevel(fits, [Effects(fit, self._relation, title, forms) for fit in fits])

    def _own_taus(self) -> list[float]:
        return self._relation.taus

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return each level's long run and regression, as tables that print and export.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        levels = self._equilibrium()._by_level()
        return ardl_summary(super().summary(alpha=alpha), self._relation, levels, alpha)

    def plot(
        self,
        kind: Literal["long_run", "coefficients", "fitted"] = "long_run",
        *,
        terms: TermNames | None = None,
        alpha: float | None = None,
        least_squares: bool = False,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the long-run coefficients and the adjustment against tau, or what any quantile process draws.

        Parameters
        ----------
        kind : {"long_run", "coefficients", "fitted"}
        terms, alpha, least_squares : optional
            Which estimates to draw; one less the level of their pointwise bands (0.05); and whether to add
            the least-squares estimate as a line.
        x : str, optional
            For the fit: the regressor to draw it against. By default time.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        if check_choice(kind, "kind", ["long_run", "coefficients", "fitted"]) != "long_run":
            return self._plot_at(self._keys(), kind, terms, alpha, least_squares, x, ax, labels)
        if x is not None:
            raise InputError("x belongs to kind='fitted'.")
        line = None
        if check_flag(least_squares, "least_squares"):
            point, forms = (
                np.append(self._least_squares(), 1.0),
                self._forms(long_run_forms, adjustment_forms),
            )
            line = pd.Series({name: top @ point / (bottom @ point) for name, (top, bottom) in forms.items()})
        return plot_effects(
            self._equilibrium()._by_level(), terms, 0.05 if alpha is None else alpha, ax, labels, line
        )

    def __repr__(self) -> str:
        table = self._equilibrium().params.to_string(max_cols=9, max_rows=20)
        return f"<ARDLProcess order={self.order}, nobs={self.nobs}, long run:>\n{table}"
