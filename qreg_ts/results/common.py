"""The members that one vector of estimates and a collection of them have in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import storage
from qreg_ts.results.testing import TestMethod, TestRequest, from_statsmodels
from qreg_ts.support.checks import check_flag
from qreg_ts.support.spellings import explains_arguments, unknown_member
from qreg_ts.support.types import Hypothesis, Seed


class Result(ABC):
    """Tests, storage and display. It has no constructor, so that pickles hold only a family's own fields."""

    #: What the user set ``use_t`` to, if that differs from the fit's own choice.
    _use_t: bool | None = None

    @abstractmethod
    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV."""

    @abstractmethod
    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult: ...

    @abstractmethod
    def _has_t_law(self) -> bool:
        """Tell whether the fit's own reference law has finite degrees of freedom."""

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        """Test by the fit's own best method. A family whose theory is not Wald's overrides this."""
        return self._wald_test(hypothesis, request, self.use_t)

    def _inference_name(self) -> str | None:
        """Name the source of the p-values, such as "the score test", unless that is the t ratio."""
        return None

    def _spare_rows(self) -> float:
        """Return the degrees of freedom for ``use_t=True`` where the fit's own law is normal."""
        return np.inf

    def _degrees(self, covariance: Covariance, use_t: bool) -> float:
        if not use_t:
            return np.inf
        return covariance.df if np.isfinite(covariance.df) else self._spare_rows()

    @property
    def use_t(self) -> bool:
        """Whether p-values and intervals use Student's t and F, or else the normal law and chi-squared.

        It can be set, as in statsmodels. They then come from the standard errors under that law.
        """
        return self._has_t_law() if self._use_t is None else self._use_t

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._use_t = None if check_flag(value, "use_t") == self._has_t_law() else bool(value)
        source = self._inference_name()
        if self._use_t is not None and source is not None:
            warn(
                f"With use_t={value}, p-values and intervals come from the standard errors and no longer "
                f"from {source}, which is more reliable. Set use_t={not value} to have it back.",
                InferenceWarning,
            )

    @explains_arguments
    def test(
        self,
        hypothesis: Hypothesis,
        *,
        method: TestMethod | None = None,
        n_boot: int | None = None,
        seed: Seed = None,
        block_size: int | None = None,
        bandwidth: float | str | None = None,
    ) -> TestResult:
        """Test linear equalities on the parameters; for a fit at several levels, at all of them jointly.

        Parameters
        ----------
        hypothesis : str, list of str or tuple
            Such as ``"x = 0"``, ``["a = b", "c = 1"]`` or a whole term, ``"L(x, 1:4) = 0"``. A pair
            ``(R, r)`` means ``R b = r``.
        method : {None, "score", "wald", "lr", "rank"}
            By default the fit's own best, from which its ``pvalues`` come too. Every fit has the Wald test.
            The others refit under the null, and a family that lacks one says so.
        n_boot, seed, block_size, bandwidth : optional
            The settings of a test that draws from the null. By default they are the fit's own.

        Returns
        -------
        TestResult

        Examples
        --------
        >>> from qreg_ts import datasets, rq
        >>> fit = rq("foodexp ~ income", datasets.load_engel())
        >>> round(fit.test("income = 0.5").pvalue, 3)
        0.034
        """
        request = TestRequest(method, n_boot, seed, block_size, bandwidth)
        if self._use_t is not None and method in (None, "wald"):
            return self._wald_test(hypothesis, request, self._use_t)
        return self._test(hypothesis, request)

    def f_test(self, r_matrix: Hypothesis) -> TestResult:
        """Test several equalities at once, under statsmodels' name. It is :meth:`test` by its default method.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            A hypothesis as for :meth:`test`. Text without ``=``, and a matrix alone, are tested against zero.

        Returns
        -------
        TestResult
            With ``fvalue``, ``pvalue``, ``df_num`` and ``df_denom``.
        """
        return self.test(from_statsmodels(r_matrix))

    @explains_arguments
    def wald_test(
        self, r_matrix: Hypothesis, *, use_f: bool | None = None, scalar: bool = True
    ) -> TestResult:
        """Test several equalities at once from ``cov_params``, as statsmodels does.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As for :meth:`f_test`.
        use_f : bool, optional
            Whether the statistic is F or chi-squared. By default it follows ``use_t``.
        scalar : bool
            The statistic is always a number, so only True is accepted.

        Returns
        -------
        TestResult
        """
        if not check_flag(scalar, "scalar"):
            raise InputError("The statistic is always a number, so scalar must be True.")
        hypothesis = from_statsmodels(r_matrix)
        if use_f is None or check_flag(use_f, "use_f") == self.use_t:
            return self.test(hypothesis, method="wald")
        return self._wald_test(hypothesis, TestRequest(), use_f)

    @explains_arguments
    def save(self, path: storage.File) -> None:
        """Store the result, with the data that it read, in a file that :func:`qreg_ts.load` opens.

        Parameters
        ----------
        path : str, path or binary file
        """
        storage.save(self, path)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    if not TYPE_CHECKING:  # A type checker would take it as leave to read any attribute.

        def __getattr__(self, name: str) -> object:
            if hasattr(type(self), name):  # A property that failed: let it show its own error.
                return object.__getattribute__(self, name)
            raise unknown_member(self, name)
