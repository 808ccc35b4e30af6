"""Huber regression against MASS's ``rlm``."""

from typing import Any

import numpy as np

from r_bridge.checks.base import Check
from r_bridge.ledger import NO_COUNTERPART, Ledger
from r_bridge.script import r_number

_FIT = """\
# rlm() measures its cut-off k in a scale s that it estimates, so solve for the k at which k * s is ours.
cutoff <- {cutoff}
refit <- function(k) rlm(X, y, weights = w, wt.method = "case", k = k, acc = 1e-13, maxit = 10000)
excess <- function(log_k) log_k + log(suppressWarnings(refit(exp(log_k)))$s / cutoff)
fit <- refit(exp(uniroot(excess, log(cutoff / sd(y)) + 0:1, extendInt = "upX", tol = 1e-12)$root))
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
        # The loss is flat in any direction that the rows within the cut-off leave open.
        inner = self.design.X[np.abs(self.fit.resid.to_numpy()) < (1 - 1e-9) * self.fit.loss.c]
        is_flat = (
            len(inner) == 0
            or np.linalg.matrix_rank(inner / np.abs(self.design.X).max(axis=0)) < inner.shape[1]
        )
        self.judge_estimate(ledger, self.fit, answers, may_tie=bool(is_flat))
        reason = (
            "rlm's standard errors have a small-sample factor, and assume identically distributed errors."
        )
        ledger.omit(f"std error ({self.fit.cov_type})", NO_COUNTERPART, reason)
