"""Linear restrictions on the coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qreg_ts.support.types import Array


@dataclass(frozen=True, eq=False)
class Restrictions:
    """``matrix @ b >= bound``, with equality in the rows where ``equal`` is true."""

    matrix: Array
    bound: Array
    equal: Array
    labels: tuple[str, ...]

    @classmethod
    def inequalities(cls, matrix: Array, bound: Array) -> Self:
        """Return ``matrix @ b >= bound``, with the rows labelled by number."""
        return cls(matrix, bound, np.zeros(len(bound), bool), tuple(f"row {k}" for k in range(len(bound))))

    @classmethod
    def none(cls, p: int) -> Self:
        return cls.inequalities(np.zeros((0, p)), np.zeros(0))

    def __len__(self) -> int:
        return len(self.bound)

    def __add__(self, other: "Restrictions") -> "Restrictions":
        return Restrictions(
            np.vstack([self.matrix, other.matrix]),
            np.concatenate([self.bound, other.bound]),
            np.concatenate([self.equal, other.equal]),
            self.labels + other.labels,
        )

    def __getitem__(self, keep: Array) -> "Restrictions":
        rows = np.arange(len(self))[keep]
        labels = tuple(self.labels[k] for k in rows)
        return Restrictions(self.matrix[rows], self.bound[rows], self.equal[rows], labels)

    @property
    def has_inequalities(self) -> bool:
        return not self.equal.all()

    def one_sided(self) -> tuple[Array, Array]:
        """Return ``(R, r)`` for ``R b >= r``, each equality written as two inequalities."""
        return (
            np.vstack([self.matrix, -self.matrix[self.equal]]),
            np.concatenate([self.bound, -self.bound[self.equal]]),
        )

    def slack(self, params: Array) -> Array:
        return self.matrix @ params - self.bound

    def binding(self, params: Array, transform: Array | None) -> Array:
        """Mark the rows that hold with equality at ``params``, whatever the units of the data.

        ``transform`` is the design's whitener, through which every coefficient's rounding reaches each row.
        It is None for a fit in which each coefficient has its own digits, as beside fill values.
        """
        if transform is None:
            size = np.abs(self.matrix) @ np.abs(params)
        else:
            reach = np.linalg.norm(self.matrix @ transform, axis=1)
            size = reach * np.linalg.norm(np.linalg.solve(transform, params))
        return self.equal | (self.slack(params) <= 1e-12 * (size + np.abs(self.bound)))

    def snap(self, params: Array, binding: Array) -> Array:
        """Put each coefficient that is at a bound of its own exactly on it, so that zero prints as zero."""
        alone = np.count_nonzero(self.matrix, axis=1) == 1
        rows, columns = np.nonzero(self.matrix * (alone & binding)[:, None])
        snapped = params.copy()
        snapped[columns] = self.bound[rows] / self.matrix[rows, columns] + 0.0
        return snapped

    def free_directions(self, transform: Array) -> Array:
        """Return whitened directions, as columns, that span the moves which the equalities allow."""
        if not self.equal.any():
            return transform
        rows = self.matrix[self.equal] @ transform
        _, values, axes = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        directions = transform @ axes[int((values > 1e-10).sum()) :].T
        # A coefficient that the equalities fix must not move at all, not even by rounding.
        fixed = np.linalg.norm(directions, axis=1) < 1e-10 * np.linalg.norm(transform, axis=1)
        directions[fixed] = 0.0
        return directions
