"""One vector of estimates with a covariance, and all that follows from the two."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula.combinations import read_combination
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.reporting.coefficients import coefficient_table, flat_names, printed_form
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.results.common import Result
from qreg_ts.results.ratios import ratio_interval
from qreg_ts.results.testing import (
    ContradictionError,
    IntervalMethod,
    TestRequest,
    apply_rows,
    from_statsmodels,
    independent_rows,
    read_hypothesis,
    wald_result,
)
from qreg_ts.support.checks import check_choice, check_probability
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Hypothesis


class Estimates(Result):
    """The base of every result that is one vector of estimates.

    A family supplies ``_terms``, ``_estimates``, ``_estimate_covariance`` and ``summary``. Where its theory
    is not that of the t ratio, it overrides ``_own_pvalues``, ``_own_bounds`` and ``_test``.
    """

    @abstractmethod
    def _terms(self) -> pd.Index:
        """Return the parameters' names. A MultiIndex ends with the level ``term``."""

    @abstractmethod
    def _estimates(self) -> Array: ...

    @abstractmethod
    def _estimate_covariance(self) -> Covariance:
        """Return the covariance. It is asked for often, so the family keeps it."""

    def _own_pvalues(self) -> Array:
        return self._wald_pvalues()

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        """Return lower and upper bounds, as two columns, on each row of ``matrix @ params``."""
        if method is not None:
            check_choice(method, "For this fit, method", ["wald"])
        return self._wald_bounds(matrix, alpha)

    def _has_t_law(self) -> bool:
        return bool(np.isfinite(self._estimate_covariance().df))

    def _wald_degrees(self) -> float:
        return self._degrees(self._estimate_covariance(), self.use_t)

    def _t_ratios(self) -> Array:
        return t_ratios(self._estimates(), self._estimate_covariance().bse)

    def _wald_pvalues(self) -> Array:
        return t_pvalues(self._t_ratios(), self._wald_degrees())

    def _wald_bounds(self, matrix: Array, alpha: float) -> Array:
        errors = np.linalg.norm(apply_rows(matrix, self._estimate_covariance().root), axis=1)
        return t_interval(apply_rows(matrix, self._estimates()), errors, self._wald_degrees(), alpha)

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        request.check_is_plain_wald()
        stated = read_hypothesis(hypothesis, flat_names(self._terms()))
        null, covariance = independent_rows(stated), self._estimate_covariance()
        gap = apply_rows(null.matrix, self._estimates()) - null.bound
        root, df = apply_rows(null.matrix, covariance.root), self._degrees(covariance, use_f)
        return wald_result(gap, root, df, ", ".join(stated.labels), covariance)

    def _bounds(self, matrix: Array, alpha: float, method: str | None = None) -> Array:
        if self._use_t is not None and method in (None, "wald"):
            return self._wald_bounds(matrix, alpha)
        return self._own_bounds(matrix, alpha, method)

    def _row_pvalue(self, row: Array, value: float) -> float:
        """Return the p-value for ``row @ params = value``. A value that the constraints rule out has zero."""
        try:
            return self.test((row[None], np.array([value]))).pvalue
        except ContradictionError:
            return 0.0

    def _by_term(self, values: Array) -> pd.Series:
        # A copy of the names too, for other libraries rename the index that they are given.
        return pd.Series(values, self._terms().copy(), copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates, by term."""
        return self._by_term(self._estimates())

    @property
    def bse(self) -> pd.Series:
        """The standard errors of the estimates."""
        return self._by_term(self._estimate_covariance().bse)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._by_term(self._t_ratios())

    @property
    def pvalues(self) -> pd.Series:
        """The p-value for each parameter being zero. It is that of :meth:`test`, and not always of t."""
        return self._by_term(self._own_pvalues() if self._use_t is None else self._wald_pvalues())

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance matrix of the estimates."""
        root = self._estimate_covariance().root
        return pd.DataFrame(root @ root.T, self._terms(), self._terms())

    @explains_arguments
    def conf_int(self, alpha: float = 0.05, *, method: IntervalMethod | None = None) -> pd.DataFrame:
        """Return a confidence interval for each parameter, in the columns ``0`` and ``1``.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {None, "score", "wald", "rank", "projected"}
            By default the fit's own best, which agrees with its ``pvalues``. Every fit has ``"wald"``, the
            estimate plus or minus so many standard errors. A linear fit has the others: ``"score"`` inverts
            the score test; ``"rank"`` the rank test for iid errors, as quantreg does; and ``"projected"``
            gives Sun and Zhou's intervals under constraints as published.

        Returns
        -------
        DataFrame
            A bound that the data do not give is infinite.
        """
        bounds = self._bounds(np.eye(len(self._terms())), check_probability(alpha, "alpha"), method)
        return pd.DataFrame(bounds, self._terms(), copy=True)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per parameter, with its estimate, standard error, t ratio, p-value and interval.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        bounds, errors = self.conf_int(alpha).to_numpy(), self._estimate_covariance().bse
        pvalues = self.pvalues.to_numpy()
        table = coefficient_table(self._terms(), self._estimates(), errors, pvalues=pvalues, bounds=bounds)
        return table.assign(statistic=self._t_ratios())

    def _table(self, alpha: float) -> pd.DataFrame:
        """Return the coefficients as a summary prints them."""
        table = printed_form(self.tidy(alpha=alpha), alpha, "t" if self.use_t else "z")
        return table.set_axis(flat_names(self._terms()))

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        coefficients = self.tidy(alpha=alpha).set_axis(flat_names(self._terms()))
        return [TableColumn(coefficients, inference=self._inference_name() if self._use_t is None else None)]

    def combine(self, expressions: str | Sequence[str]) -> "Combination":
        """Estimate functions of the parameters, such as a long-run effect.

        Standard errors come from the delta method. For a linear function, or a ratio of two, the p-value and
        the interval are exact instead: they invert the fit's own test, as in Fieller (1954).

        Parameters
        ----------
        expressions : str or list of str
            In terms, numbers, ``+ - * / ^``, ``exp``, ``log``, ``sqrt``, ``abs`` and ``sum`` of a whole term.

        Returns
        -------
        Combination
            With ``params``, ``bse``, ``pvalues``, ``conf_int()`` and ``summary()``.

        Examples
        --------
        >>> from qreg_ts import datasets, rq
        >>> fit = rq("admissions ~ L(admissions) + no2", datasets.load_hong_kong())
        >>> fit.combine("no2 / (1 - L(admissions, 1))").params.round(2).tolist()
        [0.79]
        """
        texts = [expressions] if isinstance(expressions, str) else expressions
        if (
            not isinstance(texts, list | tuple)
            or not texts
            or not all(isinstance(each, str) for each in texts)
        ):
            raise InputError("combine takes text such as 'x / (1 - L(y, 1))', or a list of such texts.")
        names, params = flat_names(self._terms()), self._estimates()
        parsed = [read_combination(text, names, params) for text in texts]
        values = np.array([each.value for each in parsed])
        gradients = np.array([each.gradient for each in parsed])
        labels = [text.strip() for text in texts]
        return Combination(self, labels, values, gradients, [each.ratio for each in parsed])

    def t_test(self, r_matrix: Hypothesis) -> "Contrasts":
        """Test each of several equalities on its own, under statsmodels' name.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As for :meth:`f_test`.

        Returns
        -------
        Contrasts
            With ``effect``, ``sd``, ``tvalue``, ``pvalue``, ``conf_int()`` and ``summary()``. The p-values
            are those of :meth:`test`.
        """
        null = read_hypothesis(from_statsmodels(r_matrix), flat_names(self._terms()))
        return Contrasts(self, list(null.labels), null.matrix, null.bound)


class Combination(Estimates):
    """Functions of a fit's parameters, from its ``combine``. They have the members of any estimates."""

    def __init__(
        self,
        fit: Estimates,
        labels: list[str],
        values: Array,
        gradients: Array,
        ratios: Sequence[tuple[Array, Array] | None],
    ) -> None:
        self._fit, self._labels, self._values, self._gradients = fit, labels, values, gradients
        self._ratios = ratios
        self._null_values = np.zeros(len(labels))
        self._use_t = fit._use_t

    def _terms(self) -> pd.Index:
        return pd.Index(self._labels)

    def _estimates(self) -> Array:
        return self._values

    def _estimate_covariance(self) -> Covariance:
        covariance = self._fit._estimate_covariance()
        return replace(covariance, root=apply_rows(self._gradients, covariance.root))

    def _spare_rows(self) -> float:
        return self._fit._spare_rows()

    def _inference_name(self) -> str | None:
        return self._fit._inference_name()

    def _t_ratios(self) -> Array:
        return t_ratios(self._values - self._null_values, self._estimate_covariance().bse)

    def _exact(self) -> list[tuple[int, Array, Array]]:
        """List the ratios of linear forms that have an error: position, numerator and denominator."""
        errors = self._estimate_covariance().bse
        return [(k, *ratio) for k, ratio in enumerate(self._ratios) if ratio is not None and errors[k] > 0]

    def _pvalue_of(self, form: Array) -> float:
        """Return the fit's p-value for a linear form, whose constant comes last, being zero."""
        if not form[:-1].any():
            return float(form[-1] == 0)
        return self._fit._row_pvalue(form[:-1], -form[-1])

    @cached_property
    def _exact_pvalues(self) -> dict[int, float]:
        return {k: self._pvalue_of(top - self._null_values[k] * bottom) for k, top, bottom in self._exact()}

    def _own_pvalues(self) -> Array:
        pvalues = self._wald_pvalues()
        pvalues[list(self._exact_pvalues)] = list(self._exact_pvalues.values())
        return pvalues

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        bounds = super()._own_bounds(matrix, alpha, method)
        if method is None and np.array_equal(matrix, np.eye(len(self._values))):
            for k, top, bottom in self._exact():
                bounds[k] = self._exact_interval(k, top, bottom, alpha)
        return bounds

    def _exact_interval(self, k: int, top: Array, bottom: Array, alpha: float) -> Array:
        if not bottom[:-1].any():
            linear = top / bottom[-1]
            return self._fit._bounds(linear[None, :-1], alpha)[0] + linear[-1]
        error = self._estimate_covariance().bse[k]
        is_smooth = self._inference_name() is None
        bounds = ratio_interval(self._pvalue_of, top, bottom, self._values[k], error, alpha, is_smooth)
        if np.isinf(bounds).any():
            warn(_unbounded_note(self._labels[k]), InferenceWarning)
        return bounds

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which prints as text and exports to LaTeX, HTML and CSV."""
        table, covariance = self._table(alpha), self._estimate_covariance()
        unbounded = np.isinf(table.iloc[:, -2:]).any(axis=1)
        notes = [*covariance.cautions, *map(_unbounded_note, table.index[unbounded])]
        if self._use_t is None and any(bottom[:-1].any() for _, _, bottom in self._exact()):
            notes.append(
                "A ratio's p-value and interval invert a test on the coefficients, so the interval need not "
                "be symmetric. Its standard error comes from the delta method."
            )
        return Summary("Functions of the parameters", {"Covariance": covariance.method}, {"": table}, notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


class Contrasts(Combination):
    """Separate tests of linear equalities, from a fit's ``t_test``, under statsmodels' names."""

    def __init__(self, fit: Estimates, labels: list[str], matrix: Array, null_values: Array) -> None:
        one = np.append(np.zeros(matrix.shape[1]), 1.0)
        forms = [(np.append(row, 0.0), one) for row in matrix]
        super().__init__(fit, labels, apply_rows(matrix, fit._estimates()), matrix, forms)
        self._null_values = null_values

    @property
    def effect(self) -> Array:
        """The estimate of each equality's side that holds the parameters."""
        return self._values.copy()

    @property
    def sd(self) -> Array:
        """The standard error of each effect."""
        return self._estimate_covariance().bse

    @property
    def tvalue(self) -> Array:
        """Each effect's distance from its value under the null, in standard errors. One gives a number."""
        return self._t_ratios().squeeze()[()]

    statistic = tvalue

    @property
    def pvalue(self) -> Array:
        """The p-value of each equality. One gives a number."""
        return self.pvalues.to_numpy().squeeze()[()]

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the table of tests as a DataFrame."""
        return self._table(alpha)


def _unbounded_note(label: str) -> str:
    return f"The data do not bound {label!r}, as happens when a ratio's denominator may be zero."
