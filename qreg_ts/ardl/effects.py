"""Long-run coefficients, the speed of adjustment and the error-correction form, as estimates of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qreg_ts.ardl.cautions import UNIT_SUM
from qreg_ts.ardl.forms import ADJUSTMENT, Ratio, as_linear
from qreg_ts.ardl.inference import Relation
from qreg_ts.ardl.plots import plot_effects
from qreg_ts.errors import InputError
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.plots import choose_terms
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Collection, Combination, Combinations, Fit
from qreg_ts.results.common import Result
from qreg_ts.results.levels import Level
from qreg_ts.results.testing import TestRequest, apply_rows, independent_rows, read_hypothesis, wald_result
from qreg_ts.support.types import Array, Hypothesis, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADJUSTMENT_NOTE = (
    "The adjustment's p-value is that of the bootstrap test of no long-run relation, since its t ratio is "
    "not normal without one. Its interval presumes a relation."
)


class Effects(Combination):
    """Parameters of an ARDL's error-correction form at one level. They have the members of any estimates.

    Standard errors come from the delta method. P-values, intervals and ``test`` restate the hypothesis on the
    regression's coefficients, and use the fit's own test. The adjustment's p-value is that of
    ``test_cointegration``.
    """

    _fit: Fit

    def __init__(self, fit: Fit, relation: Relation, title: str, forms: Mapping[str, Ratio]) -> None:
        self._relation, self._heading, self._forms = relation, title, list(forms.values())
        self._adjustment = list(forms).index(ADJUSTMENT) if ADJUSTMENT in forms else None
        tops, bottoms = (np.array(part) for part in zip(*self._forms, strict=True))
        point = np.append(fit._estimates(), 1.0)
        divisors = np.where(np.abs(bottoms @ point) > UNIT_SUM, bottoms @ point, np.nan)
        values = tops @ point / divisors
        gradients = ((tops - values[:, None] * bottoms) / divisors[:, None])[:, :-1]
        super().__init__(fit, list(forms), values, gradients, self._forms)

    @property
    def _tau(self) -> float:
        assert self._fit.tau is not None
        return self._fit.tau

    def _regression_pvalues(self) -> Array:
        """Return p-values by the regression's own test, which is wrong for the adjustment."""
        return super()._own_pvalues() if self._use_t is None else self._wald_pvalues()

    def _own_pvalues(self) -> Array:
        pvalues = self._regression_pvalues()
        if self._adjustment is not None:
            pvalues[self._adjustment] = self._relation.test.table["pvalue"][self._tau]
        return pvalues

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        return _linear_test(self, self._fit, hypothesis, request) or super()._test(hypothesis, request)

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        fit, (column,) = self._fit, super()._table_columns(alpha)
        described = replace(
            column,
            tau=fit.tau,
            response=fit.model.endog_names,
            cov_type=fit.cov_type,
            statistics={"nobs": fit.nobs}.copy,
        )
        return [described]

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which prints as text and exports to LaTeX, HTML and CSV."""
        plain = super().summary(alpha=alpha)
        notes = [*self._relation.cautions, *plain.notes]
        if self._adjustment is not None and self._use_t is None:
            notes.append(_ADJUSTMENT_NOTE)
        return Summary(self._heading, plain.facts, plain.tables, notes)

    def plot(
        self, *, terms: TermNames | None = None, alpha: float = 0.05, ax: Panels = None, labels: Labels = None
    ) -> "Figure":
        """Draw each estimate with its interval. The options are those of :meth:`EffectsByLevel.plot`."""
        return plot_effects({self._tau: self}, terms, alpha, ax, labels)


class EffectsByLevel(Combinations):
    """:class:`Effects` at several levels. Tables have a column for each, and ``effects[0.5]`` is one."""

    def __init__(self, fits: Collection[Level], members: Sequence[Effects]) -> None:
        super().__init__(fits, members)
        self._effects = members

    def _by_level(self) -> dict[float, Effects]:
        return {each._tau: each for each in self._effects}

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        found = _linear_test(self._effects[0], self._fits, hypothesis, request)
        if found is None:
            return super()._test(hypothesis, request)
        return replace(found, null=self._everywhere([found.null]))

    def test_equal_levels(self, *, terms: TermNames | None = None) -> TestResult:
        """Test that the parameters are the same at every level, by Wald's statistic.

        Parameters
        ----------
        terms : str or list of str, optional
            The parameters to compare. By default all but the intercept.

        Returns
        -------
        TestResult
        """
        if len(self) < 2:
            raise InputError("A test across the levels needs at least two levels of tau.")
        names = self._effects[0]._labels
        chosen = (
            [name for name in names if name != "Intercept"] if terms is None else choose_terms(names, terms)
        )
        picks = np.eye(len(names))[[names.index(name) for name in chosen]]
        contrasts, covariance = np.kron(np.diff(np.eye(len(self)), axis=0), picks), self._joint_covariance()
        gap = apply_rows(contrasts, self.params.to_numpy().T.ravel())
        null = self._everywhere([f"equal {', '.join(chosen)}"])
        df = self._degrees(covariance, self.use_t)
        return wald_result(gap, apply_rows(contrasts, covariance.root), df, null, covariance)

    def plot(
        self, *, terms: TermNames | None = None, alpha: float = 0.05, ax: Panels = None, labels: Labels = None
    ) -> "Figure":
        """Draw each estimate against tau, with its pointwise band.

        Parameters
        ----------
        terms : str or list of str, optional
            Which to draw.
        alpha : float
            One less the confidence level.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        return plot_effects(self._by_level(), terms, alpha, ax, labels)


def _linear_test(
    effects: Effects, fit: Result, hypothesis: Hypothesis, request: TestRequest
) -> TestResult | None:
    """Test the hypothesis on the regression's coefficients, unless it is not linear in them."""
    stated = read_hypothesis(hypothesis, effects._labels)
    null = independent_rows(stated)
    if effects._adjustment is not None:
        alone = np.eye(len(effects._labels))[effects._adjustment]
        if any(np.array_equal(row != 0, alone) for row in null.matrix[null.bound == 0]):
            raise InputError(
                "An adjustment of zero means that there is no long-run relation, and then the usual tests do "
                "not hold. Use the fit's test_cointegration()."
            )
    linear = as_linear(effects._forms, null.matrix, null.bound)
    if linear is None:
        return None
    return replace(fit._test(linear, request), null=", ".join(stated.labels))
