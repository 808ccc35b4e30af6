"""Reasons to doubt which terms a lasso selected."""

import numpy as np

from qreg_ts.errors import InferenceWarning, NonUniqueWarning, Warned
from qreg_ts.lasso.fitting import Chosen
from qreg_ts.lasso.selection import forecast_horizon
from qreg_ts.lasso.solver.problem import relative_weights
from qreg_ts.solvers.extremes import has_fill_values
from qreg_ts.support.checks import list_some

NO_INFERENCE = (
    "The terms were selected on the same rows, so there are no standard errors or p-values: the usual ones "
    "would ignore the selection. For inference, fit the selected terms with rq to other rows."
)


def cautions(chosen: Chosen) -> Warned:
    """Return the warnings that a fit raises, and its summary repeats."""
    model, where = chosen.model, f"At tau={chosen.tau:g}"
    found: Warned = []
    if copies := _copies(chosen):
        message = f"{where} the solution is non-unique, for some terms copy others: {list_some(copies)}."
        found.append((NonUniqueWarning, message))
    if _ends_too_soon(chosen):
        message = f"{where} the smallest penalty tried is the best, so a smaller one may be better still."
        found.append((InferenceWarning, f"{message} Give alpha a list that reaches lower."))
    if model.select == "bic" and chosen.criterion is not None and has_fill_values(model.design.y):
        message = "Some responses are so large that BIC cannot see the others. Make fill values NaN."
        found.append((InferenceWarning, message))
    return found


def overlap_note(chosen: Chosen) -> list[str]:
    """Say so if a rule for independent rows chose the penalty of a forecast several periods ahead."""
    model = chosen.model
    if model.is_alpha_given or model.select == "cv" or forecast_horizon(model.design) < 2:
        return []
    return [
        "Outcomes more than one period ahead overlap, but the rule that chose the penalty assumes "
        "independent rows, and may keep too many terms. Use select='cv' to allow for that."
    ]


def _ends_too_soon(chosen: Chosen) -> bool:
    path, alpha = chosen.searched, chosen.solution.alpha
    if path is None or len(path.alphas) < 2 or alpha > path.alphas[-1] or not chosen.solution.loss:
        return False
    return bool(((chosen.solution.params == 0) & np.isfinite(chosen.loadings) & ~chosen.model.free).any())


def _copies(chosen: Chosen) -> list[str]:
    """Name each term at zero that could take over from a selected one at no cost."""
    design, solution, loadings = chosen.model.design, chosen.solution, chosen.loadings
    n, names = len(design.y), design.names
    gradients = np.abs((relative_weights(design.weights, n) * solution.dual) @ design.X) / n
    is_tied = (loadings > 0) & (gradients >= (1 - 1e-8) * solution.alpha * loadings)
    selected, idle = (np.flatnonzero(is_tied & mark) for mark in (solution.params != 0, solution.params == 0))
    if not (selected.size and idle.size):
        return []
    free, columns = design.X[:, chosen.model.free], design.X[:, np.concatenate([idle, selected])]
    if free.size:
        columns = columns - free @ np.linalg.lstsq(free, columns)[0]
    columns = columns / np.linalg.norm(columns, axis=0)
    alike = np.abs(columns[:, : len(idle)].T @ columns[:, len(idle) :]) > 1 - 1e-13
    return [f"{names[idle[i]]!r} could replace {names[selected[j]]!r}" for i, j in np.argwhere(alike)]
