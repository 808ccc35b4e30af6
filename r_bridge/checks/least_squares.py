"""Least squares against ``lm``, its errors against sandwich, and its score process against strucchange."""

from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from r_bridge.checks.base import ATTEMPT, Check, both_answered
from r_bridge.ledger import INFERENCE, NO_COUNTERPART, NOT_COMPARED, Ledger
from r_bridge.script import r_number

_PROCESS = """\
# The length of the running sum of the scores, over the root of n. gefp() scales each score, which is undone.
fluctuation <- gefp(fit, fit = NULL, decorrelate = FALSE, sandwich = FALSE)
sums <- sweep(as.matrix(fluctuation$process)[-1, , drop = FALSE], 2, sqrt(rowSums(fluctuation$J12^2)), "*")
process <- sqrt(rowSums(sums^2))"""
# sandwich has no cosine estimator, so it is written out from sandwich's scores and bread.
_COSINE = """\
local({{
  influence <- (sandwich::estfun(fit) / (1 - pmin(hatvalues(fit), 0.9))) %*% sandwich::bread(fit)
  waves <- sqrt(2) * cos(pi * outer(seq_len({count}), seq_along(y) - 0.5) / length(y))
  crossprod(waves %*% influence / length(y)) / {count}
}})"""
# sandwich's name for each kernel, and what its bandwidth adds to ours, which counts lags.
_KERNELS = {
    "bartlett": ("Bartlett", 1),
    "parzen": ("Parzen", 1),
    "quadratic-spectral": ("Quadratic Spectral", 0),
}
# The process does not depend on the bootstrap, so the least of it is run.
_FEW_DRAWS = {"n_boot": 99, "block_size": 1, "seed": 0}


class LeastSquaresCheck(Check):
    """Without constraints."""

    packages = ("strucchange", "sandwich")

    def _covariance(self) -> str | None:
        """Return R's code for the fit's covariance."""
        kind = self.fit.cov_type
        if kind == "hac" and self.design.units is not None:
            return None
        if kind == "hac" and self.fit.cov_kwds.get("kernel") == "cosine":
            n = len(self.design.y)
            count = round(n / max(self.fit.cov_kwds["bandwidth"], 1))
            return _COSINE.format(count=min(max(count, 1), n - 1))
        if kind == "hac" and "kernel" in self.fit.cov_kwds:
            kernel, shift = _KERNELS[self.fit.cov_kwds["kernel"]]
            width = r_number(max(self.fit.cov_kwds["bandwidth"] + shift, 1e-9))
            options = "prewhite = FALSE, adjust = FALSE, tol = 0"
            return f'sandwich::kernHAC(fit, kernel = "{kernel}", bw = {width}, {options})'
        return {"iid": "vcov(fit)", "nid": "sandwich::sandwich(fit)", "ker": "sandwich::sandwich(fit)"}.get(
            kind
        )

    def fit_code(self, arguments: str) -> str:
        return f"fit <- lm(model, {arguments})"

    def show_code(self) -> str:
        errors = f", std.error = sqrt(diag({self._covariance()}))" if self._covariance() else ""
        return (
            f"cbind(coef = coef(fit){errors})\n"
            f"{_PROCESS}\nc(loss = deviance(fit) / 2, break.statistic = max(process))"
        )

    def answer_code(self, arguments: str) -> str:
        errors = f",\n  errors = attempt(sqrt(diag({self._covariance()})))" if self._covariance() else ""
        return (
            f"{ATTEMPT}\n{self.fit_code(arguments)}\n"
            "answers <- list(\n  coef = coef(fit), loss = deviance(fit) / 2, llf = logLik(fit),\n"
            f"  process = attempt({{\n{_PROCESS}\n}}){errors}\n)"
        )

    def judge(self, answers: Any, ledger: Ledger) -> None:
        fit, quantity = self.fit, f"std error ({self.fit.cov_type})"
        self.judge_estimate(ledger, fit, answers)
        if fit.objective > 0:
            ledger.compare("log-likelihood", fit.llf, answers["llf"], INFERENCE, floor=1)
        if "errors" not in answers:
            reason = (
                "Least-squares errors are compared only for 'iid', 'nid', 'ker', and 'hac' on one series."
            )
            ledger.omit(quantity, NOT_COMPARED, reason)
        elif both_answered(ledger, quantity, fit.bse, answers["errors"], np.nan):
            ledger.compare(quantity, fit.bse, answers["errors"]["value"], INFERENCE, terms=self.design.names)
            if fit.cov_type == "hac":
                ledger.notes.append("R is given the HAC bandwidth that qreg_ts chose.")
        self._judge_process(ledger, answers["process"])

    def _judge_process(self, ledger: Ledger, attempt: dict[str, Any]) -> None:
        try:
            test = self.fit.break_test(**_FEW_DRAWS)
        except InputError as reason:
            ledger.omit("score process", NOT_COMPARED, str(reason))
            return
        ours = test.process.to_numpy()
        if both_answered(ledger, "score process", ours, attempt, np.nan):
            theirs = attempt["value"]
            ledger.compare_worst("score process", ours, theirs, INFERENCE, term="at its worst row")
            ledger.compare("break statistic", test.statistic, theirs.max(), INFERENCE)
            ledger.omit("break p-value", NO_COUNTERPART, "strucchange lacks the block multiplier bootstrap.")
