"""Estimates by horizon, each at one level or several, with bands and tests over all the horizons."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.inference.covariance import Covariance
from qreg_ts.projections import inference, plots
from qreg_ts.projections.inference import Influence
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.plots import band_name, choose_terms
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Collection, Combination, Estimates
from qreg_ts.results.testing import IntervalMethod, TestRequest, independent_rows, read_hypothesis
from qreg_ts.support.checks import check_choice, check_flag, check_probability, check_taus, list_some
from qreg_ts.support.levels import find_level
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Hypothesis, Levels, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Bands = Literal["both", "pointwise", "joint", "none"]
#: What one horizon holds: estimates at one level, or at several.
Member = Estimates | Collection[Any]


def cells_of(member: Member) -> list[Estimates]:
    """Return a horizon's estimates at each level."""
    return list(member) if isinstance(member, Collection) else [member]


class Responses(Collection[Any]):
    """Estimates by horizon: the coefficients of local projections, or functions of them from ``combine``.

    ``responses[4]`` is that horizon's result, and iteration gives each in turn. ``params``, ``bse`` and
    ``pvalues`` have a column for each horizon, or for each horizon and level. ``test`` covers all of those at
    once, by the smallest of their p-values.

    Attributes
    ----------
    horizons : ndarray
    tau : ndarray
    """

    def __init__(
        self, horizons: Array, taus: Array, members: Sequence[Member], source: "Responses | None" = None
    ) -> None:
        self.horizons, self.tau, self._members, self._source = horizons, taus, members, source

    def _keys(self) -> pd.Index:
        return pd.Index(self.horizons, name="horizon")

    def _member(self, position: int) -> Member:
        return self._members[position]

    def _find(self, key: Hashable) -> Member:
        if isinstance(key, tuple) and len(key) == 2:
            return cells_of(self[key[0]])[find_level(self.tau.tolist(), key[1])]
        return self._members[find_level(self.horizons.tolist(), key, "horizon")]

    def _side_by_side(self, columns: Sequence[pd.Series]) -> pd.DataFrame:
        return pd.concat(columns, axis=1, keys=self._keys(), sort=False)

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each term and a column for each horizon, or horizon and level."""
        return self._side_by_side([member.params for member in self])

    def _cells(self) -> list[Estimates]:
        """Return every single fit, by horizon and then by level."""
        return [cell for member in self for cell in cells_of(member)]

    @property
    def _names(self) -> list[str]:
        return list(cells_of(self._members[0])[0]._terms())

    @cached_property
    def _influence(self) -> Influence | None:
        if self._source is None:
            return Influence.of(self._cells())
        gradients = [cell._gradients for cell in self._cells() if isinstance(cell, Combination)]
        return None if self._source._influence is None else self._source._influence.of_functions(gradients)

    def _correlation(self, cells: slice, row: Array) -> Array | None:
        return None if self._influence is None else self._influence.correlation(cells, row)

    def _joint_covariance(self) -> Covariance:
        own = [cell._estimate_covariance() for cell in self._cells()]
        return (
            inference.unknown_links(own) if self._influence is None else self._influence.joint_covariance(own)
        )

    def _stacked_terms(self) -> pd.Index:
        return self.params.unstack().index.rename("term", level=-1)

    def _grid(self, values: Sequence[Array]) -> Array:
        """Arrange one array for each single fit by horizon and level."""
        return np.reshape(values, (len(self.horizons), len(self.tau), *values[0].shape))

    def _by_horizon(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._keys(), pd.Index(self.tau, name="tau"), copy=True)

    def response(self, term: str) -> pd.DataFrame:
        """Return one term's coefficient, with a row for each horizon and a column for each level.

        Parameters
        ----------
        term : str
            For a function of several coefficients, such as a response in one state, use :meth:`combine`.
        """
        names = self._names
        chosen = choose_terms(names, term)
        if len(chosen) > 1:
            raise InputError(f"A response is to one column. Choose among {list_some(chosen)}.")
        estimates = self._grid([cell._estimates() for cell in self._cells()])
        return self._by_horizon(estimates[:, :, names.index(chosen[0])])

    def _bands(
        self, terms: Sequence[int], levels: Sequence[int], alpha: float, method: str | None, joint: bool
    ) -> Array:
        """Return horizons by levels by terms by the two bounds."""
        cells, rows, count = self._cells(), np.eye(len(self._names)), len(self.horizons)
        bounds = np.empty((count, len(levels), len(terms), 2))
        for k, level in enumerate(levels):
            path = slice(level, None, len(self.tau))
            for j, term in enumerate(terms):
                each = (
                    inference.pointwise_level(alpha, count, self._correlation(path, rows[term]))
                    if joint
                    else alpha
                )
                bounds[:, k, j] = [_interval(cell, term, each, method) for cell in cells[path]]
        return bounds

    @explains_arguments
    def conf_int(
        self, alpha: float = 0.05, *, method: IntervalMethod | None = None, joint: bool = False
    ) -> pd.DataFrame:
        """Return the bands in the columns ``0`` and ``1``, indexed by horizon, any levels, and term.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : str, optional
            As for one fit's ``conf_int``.
        joint : bool
            Widen each term's band at each level until it holds at all the horizons at once.

        References
        ----------
        Montiel Olea, J. and Plagborg-Moller, M. (2019). Simultaneous confidence bands: theory,
        implementation, and an application to SVARs. Journal of Applied Econometrics 34, 1-17.
        """
        if not check_flag(joint, "joint"):
            return super().conf_int(alpha, method=method)
        terms, levels = range(len(self._names)), range(len(self.tau))
        bounds = self._bands(terms, levels, check_probability(alpha, "alpha"), method, joint=True)
        return pd.DataFrame(bounds.reshape(-1, 2), self._stacked_terms())

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        return self._smallest_pvalue(hypothesis, lambda cell: cell.test(hypothesis, **request._asdict()))

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        return self._smallest_pvalue(hypothesis, lambda cell: cell._wald_test(hypothesis, request, use_f))

    def _smallest_pvalue(self, hypothesis: Hypothesis, test: Callable[[Estimates], TestResult]) -> TestResult:
        # A quadratic form in so many restrictions would need more of their covariance than the data hold.
        stated, tests = read_hypothesis(hypothesis, self._names), [test(cell) for cell in self._cells()]
        if len(tests) == 1:
            return tests[0]
        rows, best = independent_rows(stated).matrix, int(np.argmin([each.pvalue for each in tests]))
        correlation = self._correlation(slice(None), rows[0]) if len(rows) == 1 else None
        horizon, level = divmod(best, len(self.tau))
        return TestResult(
            tests[best].statistic,
            inference.overall_pvalue(tests[best].pvalue, len(tests), correlation),
            self._everywhere(stated.labels) + (", at every level" if len(self.tau) > 1 else ""),
            f"{tests[best].method}, most significant of {len(tests)}",
            distribution="Sidak's bound" if correlation is None else "largest of correlated normals",
            details={
                "Horizon": int(self.horizons[horizon]),
                "tau": self.tau[level],
                "Its p-value": tests[best].pvalue,
            },
            notes=tuple(dict.fromkeys(note for each in tests for note in each.notes)),
        )

    def combine(self, expressions: str | Sequence[str]) -> "Responses":  # type: ignore[override]
        """Estimate functions of the coefficients at each horizon, as one fit's ``combine`` does.

        Parameters
        ----------
        expressions : str or list of str
            Such as ``"shock + shock:recession"``.

        Returns
        -------
        Responses
            With its own bands and plot.
        """
        return Responses(self.horizons, self.tau, [member.combine(expressions) for member in self], self)

    def t_test(self, r_matrix: Hypothesis) -> "Responses":  # type: ignore[override]
        """Test each of several equalities on its own at each horizon, as one fit's ``t_test`` does.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As for :meth:`f_test`.
        """
        return Responses(self.horizons, self.tau, [member.t_test(r_matrix) for member in self], self)

    def _tables(self, alpha: float) -> dict[str, pd.DataFrame]:
        """Return a table by horizon for each term and level."""
        tables, cells = {}, [cell._table(alpha) for cell in self._cells()]
        for j, term in enumerate(self._names):
            for k, tau in enumerate(self.tau):
                rows = pd.concat([table.iloc[[j]] for table in cells[k :: len(self.tau)]])
                tables[f"{term}, tau = {tau:.10g}"] = rows.set_axis([f"h = {h}" for h in self.horizons])
        return tables

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each term and level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        parts = [member.summary(alpha=alpha) for member in self]
        notes = list(dict.fromkeys(note for part in parts for note in part.notes))
        return Summary(parts[0].title, parts[0].facts, self._tables(alpha), notes)

    @explains_arguments
    def plot(
        self,
        *,
        terms: TermNames | None = None,
        tau: Levels | None = None,
        alpha: float = 0.05,
        bands: Bands = "both",
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the responses against the horizon, with a panel for each term and level.

        Parameters
        ----------
        terms, tau : optional
            Which to draw. By default every term but the intercept, at every level.
        alpha : float
            One less the confidence level.
        bands : {"both", "pointwise", "joint", "none"}
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        return self._plot_responses(terms, tau, alpha, bands, ax, labels)

    def _plot_responses(
        self,
        terms: TermNames | None,
        tau: Levels | None,
        alpha: float,
        bands: str,
        ax: Panels,
        labels: Labels,
    ) -> "Figure":
        names, alpha = self._names, check_probability(alpha, "alpha")
        slopes = [name for name in names if name != "Intercept"] or names
        chosen = slopes if terms is None else choose_terms(names, terms)
        columns, fitted = [names.index(name) for name in chosen], self.tau.tolist()
        levels = [find_level(fitted, level) for level in (fitted if tau is None else check_taus(tau))]
        check_choice(bands, "bands", ["both", "pointwise", "joint", "none"])
        shown = {
            band_name(alpha, kind): self._bands(columns, levels, alpha, None, joint=kind == "joint")
            for kind in ("joint", "pointwise")
            if bands in (kind, "both")
        }
        estimates = self._grid([cell._estimates() for cell in self._cells()])[:, levels][:, :, columns]
        return plots.plot_responses(
            self.horizons,
            self.tau[levels].tolist(),
            chosen,
            estimates,
            shown,
            available=names,
            ax=ax,
            labels=labels,
        )

    def __repr__(self) -> str:
        return self.summary().as_text()


def _interval(cell: Estimates, term: int, alpha: float, method: str | None) -> Array:
    """Return one term's bounds, without the cost of the others' where the fit can give them singly."""
    rows = np.eye(len(cell._terms()))
    if isinstance(cell, Combination) or method in ("rank", "projected"):
        return cell._bounds(rows, alpha, method)[term]
    return cell._bounds(rows[[term]], alpha, method)[0]
