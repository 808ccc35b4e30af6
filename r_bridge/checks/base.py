"""What a family of fits must supply to be checked against R."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from qreg_ts.formula import Design
from qreg_ts.support.types import Array
from r_bridge.ledger import COEFFICIENT, LOSS, NOT_COMPARED, Ledger

#: R code for `attempt(x)`, which gives x's `value` (NULL on an error), that `error`, and `unique`.
ATTEMPT = """\
# Evaluate, and note an error or quantreg's warning that a solution may not be unique.
attempt <- function(expression) {
  outcome <- list(value = NULL, error = NULL, unique = TRUE)
  outcome["value"] <- list(withCallingHandlers(
    tryCatch(expression, error = function(e) {
      outcome$error <<- conditionMessage(e)
      NULL
    }),
    warning = function(w) if (grepl("nonunique", conditionMessage(w))) {
      outcome$unique <<- FALSE
      invokeRestart("muffleWarning")
    }
  ))
  outcome
}"""
OTHER_COEFFICIENTS = "The solution is not unique: R found other coefficients with the same loss."
# A coefficient or loss below this share of its natural size is zero but for rounding.
_NEGLIGIBLE = 1e-5


class Check(ABC):
    """The R side of one fit.

    Its code runs after that of `transfer`, which defines ``data``, ``model``, ``X``, ``y`` and
    ``w``. It may hold numbers, but no text of the user's. ``arguments`` passes the data and weights.
    """

    #: The R packages that the code needs. The first is attached.
    packages: tuple[str, ...] = ("quantreg",)
    #: Whether the code refers to coefficients by position.
    positional = False

    def __init__(self, fit: Any, exhaustive: bool) -> None:
        self.fit, self.exhaustive = fit, exhaustive
        self.design: Design = fit.model._design

    @abstractmethod
    def fit_code(self, arguments: str) -> str:
        """Return the code for `r_script` and `to_r`. It defines ``fit``."""

    @abstractmethod
    def show_code(self) -> str:
        """Return the code with which `r_script` goes on to show ``fit``."""

    @abstractmethod
    def answer_code(self, arguments: str) -> str:
        """Return the code for `compare`. It defines the list ``answers``."""

    @abstractmethod
    def judge(self, answers: Any, ledger: Ledger) -> None:
        """Enter each of R's ``answers`` beside what the fit shows its user."""

    @property
    def weights(self) -> Array:
        return np.ones(len(self.design.y)) if self.design.weights is None else self.design.weights

    @property
    def coefficient_floor(self) -> Array:
        """For each term, the size below which its coefficient moves no fitted value noticeably."""
        return _NEGLIGIBLE * np.abs(self.design.y).mean() / np.abs(self.design.X).mean(axis=0)

    def judge_estimate(
        self, ledger: Ledger, fit: Any, answer: dict[str, Any], *, may_tie: bool = False
    ) -> bool:
        """Compare a linear fit's loss and coefficients, and tell whether the coefficients are the same.

        Other coefficients are excused only if a solver saw a tie, and ours do reach R's loss.
        """
        design, params, tau = self.design, fit.params.to_numpy(), fit.tau or np.nan
        floor = _NEGLIGIBLE * self.weights @ fit.loss.rho(np.abs(design.y))
        reached = self.weights @ fit.loss.rho(design.y - design.X @ params)
        ledger.compare("loss", fit.objective, answer["loss"], LOSS, tau=tau, floor=floor)
        optimal = ledger.compare("loss at our coef", reached, answer["loss"], LOSS, tau=tau, floor=floor)
        matrix, bound = fit._uncertainty.restrictions.one_sided()
        feasible = (matrix @ params - bound >= -1e-12 * (np.abs(matrix) @ np.abs(params))).all()
        if not optimal and reached < answer["loss"][0] and feasible:
            ledger.notes.append("qreg_ts reaches a lower loss than R, so it is R that stopped short.")
        return ledger.compare(
            "coef",
            params,
            answer["coef"],
            COEFFICIENT,
            terms=design.names,
            tau=tau,
            floor=self.coefficient_floor,
            excuse=OTHER_COEFFICIENTS if may_tie and optimal else None,
        )


def both_answered(ledger: Ledger, quantity: str, ours: Any, attempt: dict[str, Any], tau: float) -> bool:
    """Tell whether both sides have numbers. If not, enter which has none."""
    if attempt["value"] is None:
        ledger.omit(quantity, NOT_COMPARED, f"R gives no {quantity}: {attempt['error'][0]}.", tau=tau)
    elif np.isnan(ours).all():
        ledger.omit(quantity, NOT_COMPARED, f"qreg_ts gives no {quantity}, and warns why.", tau=tau)
    else:
        return True
    return False
