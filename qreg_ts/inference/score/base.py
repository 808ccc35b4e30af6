"""What score tests share under any loss: from the user's coefficients to whitened coordinates and back."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qreg_ts.support.types import Array


class ScoreTest(NamedTuple):
    """An F statistic, with its two degrees of freedom."""

    statistic: float
    pvalue: float
    df: tuple[float, float]


class Scores(ABC):
    """Tests on one fit. A whitened move ``u`` from the fit changes ``params`` by ``directions @ u``."""

    params: Array
    directions: Array

    @abstractmethod
    def _test(self, rules: Array, gap: Array) -> ScoreTest:
        """Test ``rules @ u = gap``, where each rule has unit length."""

    @abstractmethod
    def _reach(self, rule: Array, alpha: float) -> float:
        """Return the greatest ``rule @ u`` that the test accepts."""

    def moves(self, row: Array) -> bool:
        """Tell whether the equality constraints leave ``row @ params`` free."""
        reach = np.linalg.norm(np.abs(row) @ np.abs(self.directions))
        return bool(np.linalg.norm(row @ self.directions) > 1e-13 * reach)

    def test(self, matrix: Array, values: Array) -> ScoreTest:
        """Test ``matrix @ params = values``. The rows must be independent, of the constraints too."""
        rules = matrix @ self.directions
        lengths = np.linalg.norm(rules, axis=1)
        return self._test(rules / lengths[:, None], (values - matrix @ self.params) / lengths)

    def pvalue(self, row: Array) -> float:
        """Return the p-value for ``row @ params`` being zero; NaN if the constraints fix it."""
        return self.test(row[None], np.zeros(1)).pvalue if self.moves(row) else np.nan

    def bounds(self, row: Array, alpha: float) -> Array:
        """Return the least and the greatest ``row @ params`` that the test accepts."""
        if not self.moves(row):
            return np.full(2, row @ self.params)
        rule = row @ self.directions
        return row @ self.params + np.array([-self._reach(-rule, alpha), self._reach(rule, alpha)])


def split_null(rules: Array, gap: Array) -> tuple[Array, Array]:
    """Return the shortest ``u`` with ``rules @ u = gap``, and as columns the directions that stay free."""
    axes, triangle = np.linalg.qr(rules.T, mode="complete")
    count = len(rules)
    return axes[:, :count] @ np.linalg.solve(triangle[:count].T, gap), axes[:, count:]
