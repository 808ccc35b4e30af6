"""Huber regression against MASS's ``rlm``."""

from typing import Any

from r_bridge.checks.base import Check
from r_bridge.ledger import NO_COUNTERPART, Ledger
from r_bridge.script import r_number

_FIT = """\
# rlm() measures its cut-off k in a scale s that it estimates, so k is adjusted until k * s is the cut-off.
cutoff <- {cutoff}
s <- mad(y)
for (round in 1:100) {{
  fit <- rlm(X, y, weights = w, wt.method = "case", k = cutoff / s, acc = 1e-13, maxit = 10000)
  if (abs(fit$s / s - 1) < 1e-11) break
  s <- fit$s
}}
residuals <- abs(y - X %*% coef(fit))
loss <- sum(w * ifelse(residuals <= cutoff, residuals^2 / 2, cutoff * residuals - cutoff^2 / 2))"""


class HuberCheck(Check):
    """Without constraints, at the cut-off that the fit used."""

    packages = ("MASS",)

    def fit_code(self, arguments: str) -> str:
        return _FIT.format(cutoff=r_number(self.fit.loss.c))

    def show_code(self) -> str:
        return "coef(fit)\nc(loss = loss)"

    def answer_code(self, arguments: str) -> str:
        return f"{self.fit_code(arguments)}\nanswers <- list(coef = coef(fit), loss = loss)"

    def judge(self, answers: Any, ledger: Ledger) -> None:
        self.judge_estimate(ledger, self.fit, answers)
        reason = (
            "rlm's standard errors have a small-sample factor, and assume identically distributed errors."
        )
        ledger.omit(f"std error ({self.fit.cov_type})", NO_COUNTERPART, reason)
