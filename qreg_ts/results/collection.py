"""Estimates under keys, such as quantile levels or horizons: look-up, stacking and joint tests."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from qreg_ts.errors import InputError
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.coefficients import flat_names
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.results.common import Result
from qreg_ts.results.estimates import Combination, Estimates
from qreg_ts.results.testing import (
    IntervalMethod,
    TestRequest,
    apply_rows,
    independent_rows,
    read_hypothesis,
    wald_result,
)
from qreg_ts.support.checks import list_some
from qreg_ts.support.levels import find_level
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Hypothesis

Member = TypeVar("Member", bound=Estimates)


class Collection(Result, Generic[Member]):
    """The base of every result that holds several vectors of estimates, all with the same terms.

    A family supplies ``_keys``, ``_member``, ``_joint_covariance`` and ``summary``. One that can answer at
    any key, and not only at those that it lists, overrides ``_find``.
    """

    @abstractmethod
    def _keys(self) -> pd.Index:
        """Return the keys, under a name such as ``tau``."""

    @abstractmethod
    def _member(self, position: int) -> Member: ...

    @abstractmethod
    def _joint_covariance(self) -> Covariance:
        """Return the covariance of all the estimates, stacked in the order of the keys."""

    def _find(self, key: Hashable) -> Member:
        return self._member(find_level(self._keys(), key, str(self._keys().name)))

    def __getitem__(self, key: Hashable) -> Member:
        return self._adopt(self._find(key))

    def _adopt(self, member: Member) -> Member:
        """Hand on the collection's ``use_t``, once the user has set one."""
        if "_use_t" in vars(self):
            member._use_t = self._use_t
        return member

    def __iter__(self) -> Iterator[Member]:
        return (self._adopt(self._member(position)) for position in range(len(self)))

    def __len__(self) -> int:
        return len(self._keys())

    def __contains__(self, key: Hashable) -> bool:
        try:
            self._find(key)
        except InputError:
            return False
        return True

    def _has_t_law(self) -> bool:
        return self._member(0)._has_t_law()

    def _inference_name(self) -> str | None:
        return self._member(0)._inference_name()

    def _spare_rows(self) -> float:
        return self._member(0)._spare_rows()

    def _side_by_side(self, columns: Sequence[pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(
            np.column_stack([each.to_numpy() for each in columns]), columns[0].index, self._keys()
        )

    def _stacked(self, tables: Sequence[pd.DataFrame], keys: pd.Index | None = None) -> pd.DataFrame:
        """Stack tables by term under their keys."""
        keys = self._keys() if keys is None else keys
        return pd.concat(tables, keys=keys, names=[keys.name, *tables[0].index.names[:-1], "term"])

    def _stacked_terms(self) -> pd.Index:
        return self._stacked([member.params.to_frame() for member in self]).index

    def _tidy_at(self, keys: pd.Index, alpha: float) -> pd.DataFrame:
        tables = [self[key].tidy(alpha=alpha) for key in keys]
        table = pd.concat(tables, ignore_index=True)
        table.insert(0, keys.name, keys.repeat(len(tables[0])))
        return table

    def _title(self, key: Hashable) -> str:
        """Return a key as it heads a table."""
        return f"{self._keys().name} = {key:.10g}" if isinstance(key, Real) else str(key)

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each term and a column for each level."""
        estimates = np.column_stack([member._estimates() for member in self])
        return pd.DataFrame(estimates, self._member(0)._terms().copy(), self._keys())

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of the estimates."""
        return self._side_by_side([member.bse for member in self])

    @property
    def tvalues(self) -> pd.DataFrame:
        """The estimates over their standard errors."""
        return self._side_by_side([member.tvalues for member in self])

    @property
    def pvalues(self) -> pd.DataFrame:
        """The p-value for each parameter being zero at each level."""
        return self._side_by_side([member.pvalues for member in self])

    def cov_params(self) -> pd.DataFrame:
        """Return the joint covariance matrix of all the levels' estimates, indexed by level and term."""
        root, index = self._joint_covariance().root, self._stacked_terms()
        return pd.DataFrame(root @ root.T, index, index)

    @explains_arguments
    def conf_int(self, alpha: float = 0.05, *, method: IntervalMethod | None = None) -> pd.DataFrame:
        """Return each level's pointwise intervals in the columns ``0`` and ``1``, indexed by level and term.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : str, optional
            As for one level's ``conf_int``.
        """
        return self._stacked([member.conf_int(alpha, method=method) for member in self])

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per level and term, with its estimate, standard error, p-value and interval.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        return self._tidy_at(self._keys(), alpha)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        if len(self) == 1:
            return self._member(0)._test(hypothesis, request)
        return super()._test(hypothesis, request)

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        request.check_is_plain_wald()
        stated = read_hypothesis(hypothesis, flat_names(self._member(0)._terms()))
        null, covariance = independent_rows(stated), self._joint_covariance()
        gap = np.concatenate([apply_rows(null.matrix, member._estimates()) - null.bound for member in self])
        root = apply_rows(block_diag(*[null.matrix] * len(self)), covariance.root)
        return wald_result(
            gap, root, self._degrees(covariance, use_f), self._everywhere(stated.labels), covariance
        )

    def _everywhere(self, labels: Sequence[str]) -> str:
        """Spell a null that holds at every key."""
        keys = [f"{key:g}" if isinstance(key, Real) else str(key) for key in self._keys()]
        return f"{', '.join(labels)} at {self._keys().name} = {list_some(keys, 9)}"

    def to_list(self) -> list[Member]:
        """Return each level's result. With this, maketables gives a column to each level."""
        return list(self)

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        columns = []
        for key, member in zip(self._keys(), self, strict=True):
            for column in member._table_columns(alpha):
                columns.append(column.under(str(self._keys().name), key))
        return columns

    def combine(self, expressions: str | Sequence[str]) -> "Combinations":
        """Estimate functions of the parameters at each level, as one level's ``combine`` does.

        Parameters
        ----------
        expressions : str or list of str
            Such as ``"x / (1 - L(y, 1))"``.

        Returns
        -------
        Combinations
            Its ``params``, ``bse`` and ``pvalues`` have a column for each level.
        """
        return Combinations(self, [member.combine(expressions) for member in self])

    def t_test(self, r_matrix: Hypothesis) -> "Combinations":
        """Test each of several equalities on its own at each level, as one level's ``t_test`` does.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As for :meth:`f_test`.

        Returns
        -------
        Combinations
        """
        return Combinations(self, [member.t_test(r_matrix) for member in self])


class Combinations(Collection[Combination]):
    """Functions of a fit's parameters at each of its levels. ``combinations[0.5]`` is one level's."""

    def __init__(self, fits: Collection[Member], members: Sequence[Combination]) -> None:
        self._fits, self._members = fits, members
        self._use_t = fits._use_t

    def _keys(self) -> pd.Index:
        return self._fits._keys()

    def _member(self, position: int) -> Combination:
        return self._members[position]

    def _joint_covariance(self) -> Covariance:
        covariance = self._fits._joint_covariance()
        gradients = block_diag(*(member._gradients for member in self._members))
        return replace(covariance, root=apply_rows(gradients, covariance.root))

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV."""
        parts = [member.summary(alpha=alpha) for member in self]
        tables = {self._title(key): part.tables[""] for key, part in zip(self._keys(), parts, strict=True)}
        return Summary(
            parts[0].title, parts[0].facts, tables, [note for part in parts for note in part.notes]
        )

    def __repr__(self) -> str:
        return self.summary().as_text()
