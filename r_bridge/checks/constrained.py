"""Constrained quantile regression against quantreg's ``method = "fnc"``."""

from typing import Any

from qreg_ts.linear import QuantileProcess, RegressionResults
from r_bridge.checks.base import Check
from r_bridge.checks.quantile import SHOW_ESTIMATE
from r_bridge.ledger import NO_COUNTERPART, Ledger
from r_bridge.script import r_vector

_REFIT = """\
# The default eps stops too early to compare coefficients. A finer one can fail where the solution is a tie.
refit <- function(tau) {{
  solve <- function(eps) rq(model, tau = tau, {arguments}, method = "fnc", R = R, r = r, eps = eps)
  for (eps in 10^(-12:-7)) {{
    fit <- tryCatch(solve(eps), error = function(e) NULL)
    if (!is.null(fit)) return(fit)
  }}
  solve(1e-6)
}}"""


class ConstrainedCheck(Check):
    """One level or many. quantreg is a reference for the loss and the coefficients only."""

    positional = True

    def __init__(self, fit: RegressionResults | QuantileProcess, exhaustive: bool) -> None:
        super().__init__(fit, exhaustive)
        self.levels = list(fit) if isinstance(fit, QuantileProcess) else [fit]

    def _definitions(self, arguments: str) -> str:
        matrix, bound = self.fit._uncertainty.restrictions.one_sided()
        return "\n".join(
            [
                "# The constraints R b >= r, with an equality as two rows.",
                f"R <- matrix({r_vector(matrix)}, ncol = ncol(X), byrow = TRUE)",
                f"r <- {r_vector(bound)}",
                f"taus <- {r_vector([level.tau for level in self.levels])}",
                _REFIT.format(arguments=arguments),
            ]
        )

    def fit_code(self, arguments: str) -> str:
        return f"{self._definitions(arguments)}\nfit <- refit(taus)"

    def show_code(self) -> str:
        return SHOW_ESTIMATE

    def answer_code(self, arguments: str) -> str:
        return (
            f"{self._definitions(arguments)}\n"
            "answers <- lapply(taus, function(tau) {\n"
            "  fit <- refit(tau)\n"
            "  list(coef = coef(fit), loss = sum(w * resid(fit) * (tau - (resid(fit) < 0))))\n"
            "})"
        )

    def judge(self, answers: Any, ledger: Ledger) -> None:
        for fit, answer in zip(self.levels, answers, strict=True):
            self.judge_estimate(ledger, fit, answer, may_tie=not fit.unique)
        reason = "quantreg's standard errors, intervals and tests ignore constraints."
        for quantity in ("std error", "90% rank bound", *["equal slopes"] * (len(self.levels) > 1)):
            ledger.omit(quantity, NO_COUNTERPART, reason)
