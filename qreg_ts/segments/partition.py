"""A series cut into regimes: what the levels of a fit with breaks share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import QuantileProcess
from qreg_ts.segments.inference import DateProfile, oka_qu_reaches
from qreg_ts.segments.regimes import date_text
from qreg_ts.segments.search import Search
from qreg_ts.segments.selection import Step
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array


@dataclass(eq=False)
class Partition:
    """The regimes between ``edges``, each fitted at every level.

    ``steps`` holds the evidence at each number of breaks. None means that the number was given.
    """

    design: Design
    edges: list[int]
    regimes: list[QuantileProcess]
    shortest: int
    steps: list[Step] | None
    cautions: list[str]

    @property
    def taus(self) -> list[float]:
        return self.regimes[0].tau.tolist()

    @property
    def last_rows(self) -> Array:
        """The position of the row before each break."""
        return np.array(self.edges[1:-1], dtype=int) - 1

    @cached_property
    def profiles(self) -> list[DateProfile]:
        search = Search(self.design.X, self.design.y, self.taus, self.shortest, Execution())
        pairs = zip(self.regimes, self.regimes[1:], self.edges, strict=False)
        return [DateProfile.between(before, after, search, start) for before, after, start in pairs]

    def intervals(self, alpha: float, method: str = "lr") -> Array:
        """Return the earliest and the latest position of the row before each break, as two columns."""
        if method == "lr":
            return np.array([each.interval(alpha) for each in self.profiles], dtype=int).reshape(-1, 2) - 1
        reaches = [oka_qu_reaches(*pair, alpha) for pair in zip(self.regimes, self.regimes[1:], strict=False)]
        bounds = self.last_rows[:, None] + np.reshape(reaches, (-1, 2)) * [-1, 1]
        return bounds.clip(0, self.edges[-1] - 2).astype(int)

    def date_cautions(self, alpha: float) -> list[str]:
        """Return the reasons to doubt each date or its interval."""
        found = []
        for row, profile in zip(self.last_rows, self.profiles, strict=True):
            name = f"the break after {date_text(self.design, row)}"
            if profile.rises.min() < 0:
                found.append(f"The trimming holds back {name}: another date fits better. Try a smaller trim.")
            if {*profile.interval(alpha)} & {profile.edges[0], profile.edges[-1]}:
                found.append(
                    f"The data do not bound the date of {name}: its interval runs to the end of the dates "
                    "that can be tried. The break may be weak, or not there at all."
                )
        return found

    def covariance(self, level: int | None) -> Covariance:
        """Return the covariance of one level's terms, or of all levels', stacked by level and then by regime.

        The dates converge faster than the coefficients, and so count as known; the regimes as independent.
        """
        parts = [regime._uncertainty.covariance(level) for regime in self.regimes]
        root = block_diag(*(part.root for part in parts))
        places = np.arange(len(root)).reshape(len(parts), -1, len(self.design.names))
        settings = {
            key: value
            for key, value in parts[0].settings.items()
            if all(part.settings.get(key) == value for part in parts)
        }
        return replace(
            parts[0],
            root=root[places.swapaxes(0, 1).ravel()],
            df=min(part.df for part in parts),
            settings=settings,
            cautions=by_regime([part.cautions for part in parts]),
        )


def by_regime(notes: Sequence[Sequence[str]]) -> list[str]:
    """Say in which regime each note applies, unless it does in all."""
    shared = [note for note in notes[0] if all(note in own for own in notes)]
    return shared + [
        f"Regime {k}: {note}" for k, own in enumerate(notes) for note in own if note not in shared
    ]
