"""Results that answer at any quantile level. Unlike those of ``rq``, the levels may be 0 or 1."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from copy import copy

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.results.levels import Level, LevelFits
from qreg_ts.results.testing import IntervalMethod, TestRequest
from qreg_ts.support.checks import check_number, is_scalar, list_some
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Hypothesis, Levels

#: The levels of a table, and of a figure, when none are given.
TABULATED = (0.1, 0.25, 0.5, 0.75, 0.9)
PLOTTED = tuple(np.arange(2, 99) / 100)


def read_levels(tau: Levels) -> pd.Index:
    """Return one level or several, in the order given."""
    given = tau if isinstance(tau, Iterable) and not is_scalar(tau) else [tau]
    levels = np.array([check_number(level, "tau") for level in given])
    if not levels.size:
        raise InputError("tau is empty; give at least one quantile level.")
    outside = levels[(levels < 0) | (levels > 1)]
    if outside.size:
        raise InputError(f"tau must lie between 0 and 1, not {list_some(outside)}.")
    index = pd.Index(levels, name="tau")
    if index.has_duplicates:
        raise InputError(f"tau repeats {index[index.duplicated()][0]:g}; give each quantile level once.")
    return index


def plotted_levels(kind: str, tau: Levels | None) -> pd.Index:
    """Return the levels that were asked for, or those that suit a kind of plot."""
    usual = TABULATED if kind == "fitted" else PLOTTED
    return read_levels(usual if tau is None else tau)


class Continuum(LevelFits[Level]):
    """Fits at every level in [0, 1], from polynomials with ``degree`` terms. It lists only a few levels."""

    degree: int
    _listed: Sequence[float] = TABULATED

    @abstractmethod
    def _at(self, tau: float) -> Level: ...

    @abstractmethod
    def _covariance_at(self, levels: Sequence[float]) -> Covariance: ...

    def _keys(self) -> pd.Index:
        return pd.Index(self._listed, name="tau")

    def _member(self, position: int) -> Level:
        return self._at(self._listed[position])

    def _find(self, key: Hashable) -> Level:
        if not is_scalar(key):
            raise InputError("Index a process by one level, as in fit[0.5]. For several use tidy(tau=[...]).")
        return self._at(read_levels(check_number(key, "tau"))[0])

    def _joint_covariance(self) -> Covariance:
        return self._covariance_at(self._listed)

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        if self.degree >= len(self):
            return super()._wald_test(hypothesis, request, use_f)
        # A polynomial that vanishes at as many levels as it has terms vanishes at all of them.
        fewer = copy(self)
        fewer._listed = list(np.linspace(0.1, 0.9, self.degree))
        return fewer._wald_test(hypothesis, request, use_f)

    def _everywhere(self, labels: Sequence[str]) -> str:
        return (
            f"{', '.join(labels)} at every tau" if self.degree <= len(self) else super()._everywhere(labels)
        )

    @property
    def cov_kwds(self) -> dict[str, object]:
        """The bandwidth, block size and other settings that the covariance used, whether given or chosen."""
        return self[0.5].cov_kwds

    @explains_arguments
    def conf_int(
        self, alpha: float = 0.05, *, tau: Levels = TABULATED, method: IntervalMethod | None = None
    ) -> pd.DataFrame:
        """Return pointwise intervals in the columns ``0`` and ``1``: by term, or by tau and term.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        tau : float or sequence of float
            Any levels in [0, 1].
        method : {None, "wald"}
            Both give the estimate plus or minus so many standard errors.
        """
        levels = read_levels(tau)
        bounds = [self[level].conf_int(alpha, method=method) for level in levels]
        return bounds[0] if is_scalar(tau) else self._stacked(bounds, levels)

    def tidy(self, *, tau: Levels = TABULATED, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per level and term, with its estimate, standard error, p-value and interval.

        Parameters
        ----------
        tau : float or sequence of float
            Any levels in [0, 1].
        alpha : float
            One less the confidence level.
        """
        return self._tidy_at(read_levels(tau), alpha)
