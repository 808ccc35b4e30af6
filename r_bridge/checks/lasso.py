"""A lasso against quantreg's ``rq.fit.lasso``, and against its exact simplex on the same programme."""

from typing import Any

import numpy as np

from qreg_ts.lasso import LassoResults, SelectedFit, SelectedLevels
from qreg_ts.support.types import Array
from r_bridge.checks.base import ATTEMPT, OTHER_COEFFICIENTS, Check, both_answered
from r_bridge.ledger import COEFFICIENT, LOSS, NO_COUNTERPART, Ledger
from r_bridge.script import r_number, r_vector

_LASSO = """\
# The loss is the mean check loss plus sum(penalty * abs(b)). An infinite penalty leaves its term out.
# quantreg's lambda is 2 n times the penalty. Its simplex takes each penalty as a pair of rows.
lasso <- function(tau, penalty, simplex = FALSE) {
  kept <- is.finite(penalty)
  x <- X[, kept, drop = FALSE] * w / mean(w)
  response <- y * w / mean(w)
  cost <- length(y) * penalty[kept]
  rows <- diag(cost, length(cost))[cost > 0, , drop = FALSE]
  b <- setNames(numeric(ncol(X)), colnames(X))
  if (any(kept)) b[kept] <- if (simplex || !any(cost > 0) || sum(kept) == 1) {
    rq.fit.br(rbind(x, rows, -rows), c(response, numeric(2 * nrow(rows))), tau)$coefficients
  } else {
    rq.fit.lasso(x, response, tau, lambda = 2 * cost)$coefficients
  }
  e <- drop(y - X %*% b)
  list(coefficients = b, loss = sum(w * e * (tau - (e < 0))) / sum(w) + sum(penalty[kept] * abs(b[kept])))
}"""
# rq.fit.lasso stops at a duality gap of 1e-6 in the sum of the losses.
_INTERIOR = 1e-6


class LassoCheck(Check):
    """At the penalties that the fit used. A refit is checked on the terms that it was given."""

    positional = True

    @property
    def _levels(self) -> list[SelectedFit]:
        return list(self.fit) if isinstance(self.fit, SelectedLevels) else [self.fit]

    def _settings(self) -> str:
        levels = ",\n  ".join(
            f"list(tau = {r_number(fit.tau)}, penalty = {r_vector(_penalties(fit))})" for fit in self._levels
        )
        return f"{_LASSO}\nsettings <- list(\n  {levels})"

    def fit_code(self, arguments: str) -> str:
        return f"{self._settings()}\nfit <- lapply(settings, function(each) lasso(each$tau, each$penalty))"

    def show_code(self) -> str:
        return 'zapsmall(sapply(fit, "[[", "coefficients"), 7)\nc(loss = sum(sapply(fit, "[[", "loss")))'

    def answer_code(self, arguments: str) -> str:
        return (
            f"{ATTEMPT}\n{self._settings()}\n"
            "answers <- lapply(settings, function(each) list(\n"
            "  simplex = attempt(lasso(each$tau, each$penalty, simplex = TRUE)),\n"
            "  interior = attempt(lasso(each$tau, each$penalty))))"
        )

    def judge(self, answers: Any, ledger: Ledger) -> None:
        for fit, answer in zip(self._levels, answers, strict=True):
            if both_answered(ledger, "loss", fit.objective, answer["simplex"], fit.tau):
                self._judge_simplex(fit, answer["simplex"], ledger)
            name = "loss (rq.fit.lasso)"
            if both_answered(ledger, name, fit.objective, answer["interior"], fit.tau):
                theirs = answer["interior"]["value"]["loss"]
                ledger.compare(name, fit.objective, theirs, _INTERIOR, tau=fit.tau, floor=1 / fit.nobs)
        ledger.omit("choice of penalty", NO_COUNTERPART, "R is given the penalties that qreg_ts used.")

    def _judge_simplex(self, fit: SelectedFit, answer: Any, ledger: Ledger) -> None:
        design, params, theirs = self.design, fit.params.to_numpy(), answer["value"]
        floor, used = 1e-5 * np.abs(design.y).mean(), params != 0
        reached = np.average(fit.loss.rho(design.y - design.X @ params), weights=self.weights)
        reached += _penalties(fit)[used] @ np.abs(params[used])
        ledger.compare("loss", fit.objective, theirs["loss"], LOSS, tau=fit.tau, floor=floor)
        optimal = ledger.compare("loss at our coef", reached, theirs["loss"], LOSS, tau=fit.tau, floor=floor)
        with np.errstate(divide="ignore"):  # A lasso allows a column of zeros.
            floors = self.coefficient_floor
        excuse = OTHER_COEFFICIENTS if optimal and not answer["unique"][0] else None
        ledger.compare(
            "coef",
            params,
            theirs["coefficients"],
            COEFFICIENT,
            terms=design.names,
            tau=fit.tau,
            floor=floors,
            excuse=excuse,
        )


def _penalties(fit: SelectedFit) -> Array:
    if isinstance(fit, LassoResults):
        return fit.penalties.to_numpy()
    return np.where(fit._lasso.kept, 0.0, np.inf)
