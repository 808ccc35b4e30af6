"""Signs that a fit's directions are not pinned down by the data."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import chdtri

from qreg_ts.cointegration.model.layout import Layout
from qreg_ts.cointegration.solver.descent import Descent
from qreg_ts.cointegration.solver.model import Point
from qreg_ts.cointegration.variance.linearisation import Linearisation
from qreg_ts.errors import InferenceWarning, NonUniqueWarning, QregWarning, SolverWarning
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.support.types import Array

Finding = tuple[str, type[QregWarning]]

_FEWEST_ROWS_IN_LINK = 3


def examine(layout: Layout, local: Linearisation, descents: Sequence[Descent]) -> list[Finding]:
    """Return what the user must be told about a search's outcome."""
    found: list[Finding] = []
    if not descents[0].converged:
        found.append(
            (f"The search did not converge in {descents[0].steps} steps. Raise max_steps.", SolverWarning)
        )
    for j in range(len(layout.terms)):
        found += [(message, InferenceWarning) for message in _index_problems(layout, local, j)]
    if not local.dependent:
        with suppress(NoInferenceError):  # Nothing then measures how near a tie is.
            found += [(message, NonUniqueWarning) for message in _near_tie(layout, local, descents)]
    return found


def _index_problems(layout: Layout, local: Linearisation, j: int) -> list[str]:
    place, term, label = layout.places[j], layout.terms[j], layout.label(j)
    if any(place.columns.start <= k < place.columns.stop for k in local.dependent):
        return [
            f"The gamma of {label}, is not identified: on the rows used its link is zero, or is determined "
            "by the other terms. Remove a term, or centre and rescale the regressors."
        ]
    if any(place.turns.start <= k < place.turns.stop for k in local.dependent):
        return [
            f"The theta of {label}, is not identified: its gamma is zero, or the other terms can make up for "
            "turning it."
        ]
    problems = []
    if place.position is not None:
        curve = local.point.columns[:, place.columns] @ local.point.params[place.columns]
        if (rows := _effective_rows(curve)) < min(_FEWEST_ROWS_IN_LINK, len(curve) / 10):
            problems.append(
                f"The parameters of {label}, are barely identified: its fitted link is far from zero on "
                f"about {rows:.0f} row(s), which may be outliers. Centre and rescale the regressors, or "
                "change the link."
            )
        if not term.link._is_symmetric and local.point.thetas[place.position][0] < 1e-9 * _balance(
            local, place.position
        ):
            problems.append(
                f"The first entry of the theta of {label}, is held at zero by the rule that it is positive, "
                "so the standard errors are not valid. Put another regressor first, or change this one's "
                "sign."
            )
    if len(term.names) > 1 and _is_weak(layout, local, j):
        problems.append(
            f"The theta of {label}, is not identified, or only weakly: the fit is about as good without that "
            "index. Its direction and standard errors mean little."
        )
    return problems


def _balance(local: Linearisation, position: int) -> float:
    """Return the first entry at which the first regressor would be as large as the whole index."""
    root = local.model.indices[position].root
    return float(np.linalg.norm(root @ local.point.thetas[position]) / np.linalg.norm(root[:, 0]))


def _effective_rows(curve: Array) -> float:
    if not curve.any():
        return np.inf
    squares = (curve / np.abs(curve).max()) ** 2
    return float(squares.sum() ** 2 / (squares @ squares))


def _is_weak(layout: Layout, local: Linearisation, j: int) -> bool:
    """Tell whether the index lowers the loss by no more than as many useless regressors might."""
    place, term, point = layout.places[j], layout.terms[j], local.point
    if not point.params[place.columns].any():
        return True
    without = local.model.fit(np.delete(point.columns, place.columns, axis=1), local.model.y)[2]
    try:
        return bool(local.likelihood_ratio(without) < chdtri(len(term.link) + len(term.names) - 1, 0.01))
    except NoInferenceError:
        return False


def _near_tie(layout: Layout, local: Linearisation, descents: Sequence[Descent]) -> list[str]:
    """Find an optimum that a likelihood-ratio test would accept, though the standard errors rule it out."""
    for rival in (descent.point for descent in descents[1:]):
        if local.likelihood_ratio(rival.objective) > chdtri(1, 0.05):
            break
        turn = _turn_towards(local, rival)
        root = local.iid_root[-len(turn) :]
        if np.sum(np.linalg.lstsq(root, turn)[0] ** 2) > chdtri(len(turn), 0.001):
            thetas = "; ".join(
                f"theta{j + 1} = ({', '.join(f'{entry:.3g}' for entry in theta)})"
                for j, theta in enumerate(layout.thetas(rival))
                if layout.places[j].position is not None
            )
            return [
                f"Distinct optima nearly tie: the loss is {local.point.objective:.6g} here, and "
                f"{rival.objective:.6g} at {thetas}. The standard errors describe only the first. See the "
                "fit's `optima`."
            ]
    return []


def _turn_towards(local: Linearisation, rival: Point) -> Array:
    """Return the move to another point's directions, in the coordinates of the tangents."""
    parts = []
    for index, basis, own, other in zip(
        local.model.indices, local.tangents, local.point.thetas, rival.thetas, strict=True
    ):
        if index.link._is_symmetric and own @ other < 0:
            other = -other
        sideways = other - (own @ other) * own
        # Opposite directions differ by nothing sideways, so the move is given the length of the chord.
        sideways *= np.linalg.norm(other - own) / (np.linalg.norm(sideways) or 1.0)
        parts.append(np.linalg.lstsq(basis, sideways)[0])
    return np.concatenate(parts)
