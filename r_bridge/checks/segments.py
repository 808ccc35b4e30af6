"""A fit with breaks against ``rq`` in each regime, and against a search for the dates in R."""

from typing import Any

import numpy as np

from qreg_ts.inference.covariance import estimate_covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear import RegressionResults
from qreg_ts.segments import SegmentedFit, SegmentedProcess
from r_bridge.checks.base import ATTEMPT, OTHER_COEFFICIENTS, Check, both_answered
from r_bridge.checks.quantile import excuse_for_errors, summary_options
from r_bridge.ledger import COEFFICIENT, INFERENCE, LOSS, NO_COUNTERPART, NOT_COMPARED, Ledger
from r_bridge.script import r_vector

_MOST_DATES = 100

_REGIMES = """\
taus <- {taus}
# The last row of each regime, as qreg_ts dated it.
ends <- {ends}
starts <- c(0, head(ends, -1)) + 1
refit <- function(k, tau) {{
  rows <- starts[k]:ends[k]
  rq(y ~ 0 + X, tau = tau, data = list(y = y[rows], X = X[rows, , drop = FALSE]))
}}
loss <- function(first, last, levels = taus) {{
  Z <- X[first:last, , drop = FALSE]
  Z <- Z[, with(qr(Z), pivot[seq_len(rank)]), drop = FALSE]
  sum(sapply(levels, function(tau) {{
    e <- suppressWarnings(rq.fit.br(Z, y[first:last], tau))$residuals
    sum(e * (tau - (e < 0)))
  }}))
}}"""
_ONE_AT_A_TIME = """\
own <- mapply(loss, starts, ends, MoreArgs = list(levels = dated_at))
least <- min(sum(own), unlist(lapply(seq_len(length(ends) - 1), function(k) {{
  dates <- (starts[k] + shortest - 1):(ends[k + 1] - shortest)
  dates <- intersect(dates, c(round(seq(dates[1], max(dates), length.out = {most})), ends[k] + -5:5))
  sum(own[-c(k, k + 1)]) +
    sapply(dates, function(end) loss(starts[k], end, dated_at) + loss(end + 1, ends[k + 1], dated_at))
}})))"""
_EVERY_PARTITION = """\
known <- new.env()
best <- function(last, breaks) {
  if (breaks == 0) return(stretch(1, last))
  key <- paste("best", last, breaks)
  if (is.null(known[[key]])) known[[key]] <- min(sapply(
    (breaks * shortest):(last - shortest), function(end) best(end, breaks - 1) + stretch(end + 1, last)
  ))
  known[[key]]
}
stretch <- function(first, last) {
  key <- paste(first, last)
  if (is.null(known[[key]])) known[[key]] <- loss(first, last, dated_at)
  known[[key]]
}
least <- best(length(y), length(ends) - 1)"""
_ANSWERS = """\
answers <- list(least = least, regimes = lapply(seq_along(ends), function(k) lapply(taus, function(tau) {{
  fit <- attempt(refit(k, tau))
  if (is.null(fit$value)) stop(fit$error)
  errors <- attempt(coef(summary(fit$value, {options}))[, 2])
  list(loss = loss(starts[k], ends[k], tau), coef = coef(fit$value), unique = fit$unique, errors = errors)
}})))"""


class SegmentsCheck(Check):
    """R refits each regime, and looks for dates with a lower loss."""

    positional = True

    def __init__(self, fit: SegmentedFit | SegmentedProcess, exhaustive: bool) -> None:
        super().__init__(fit, exhaustive)
        self.levels = list(fit) if isinstance(fit, SegmentedProcess) else [fit]
        self.partition = fit._partition
        own = self.partition.regimes[0]._uncertainty.options
        # Where R lacks the fit's covariance, the same estimates are compared under one that it has.
        self.options = own if summary_options(own) else CovarianceOptions("nid")

    def _regimes(self) -> str:
        taus = r_vector([level.tau for level in self.levels])
        return _REGIMES.format(taus=taus, ends=r_vector(self.partition.edges[1:]))

    def fit_code(self, arguments: str) -> str:
        return f"{self._regimes()}\nfit <- lapply(seq_along(ends), refit, tau = taus)"

    def show_code(self) -> str:
        return "lapply(fit, coef)\nc(loss = sum(mapply(loss, starts, ends)))"

    def answer_code(self, arguments: str) -> str:
        lines = [
            ATTEMPT,
            self._regimes(),
            f"shortest <- {self.partition.shortest}",
            f"dated_at <- {r_vector(self.partition.taus)}",
            _EVERY_PARTITION if self.exhaustive else _ONE_AT_A_TIME.format(most=_MOST_DATES),
            _ANSWERS.format(options=summary_options(self.options)),
        ]
        return "\n".join(lines)

    def judge(self, answers: Any, ledger: Ledger) -> None:
        ours = sum(regime.objective for regime in self.partition.regimes)
        ledger.compare("least loss over dates", ours, answers["least"], LOSS)
        if self.fit.n_breaks and not self.exhaustive:
            ledger.notes.append(
                f"R moved one break at a time, to the dates beside it and up to {_MOST_DATES} others. With "
                "exhaustive=True it tries every partition."
            )
        for number, by_level in enumerate(answers["regimes"]):
            for level, answer in zip(self.levels, by_level, strict=True):
                self._judge_regime(ledger, f"regime {number}", level.regimes[number], answer)
        if self.options.cov_type != self.fit.cov_type:
            ledger.omit(
                f"std error ({self.fit.cov_type})", NOT_COMPARED, "R's summary() lacks this covariance."
            )
        reason = "quantreg has no interval for a date, and no choice of the number of breaks."
        ledger.omit("date intervals, number of breaks", NO_COUNTERPART, reason)

    def _judge_regime(self, ledger: Ledger, name: str, fit: RegressionResults, answer: Any) -> None:
        tau, terms = fit.tau or np.nan, [f"{name}: {term}" for term in self.design.names]
        reached = fit.loss.rho(fit._design.y - fit._design.X @ fit.params.to_numpy()).sum()
        is_optimal = ledger.compare("loss", reached, answer["loss"], LOSS, terms=[name], tau=tau)
        same = ledger.compare(
            "coef",
            fit.params,
            answer["coef"],
            COEFFICIENT,
            terms=terms,
            tau=tau,
            floor=self.coefficient_floor,
            excuse=OTHER_COEFFICIENTS if is_optimal and not (answer["unique"][0] and fit.unique) else None,
        )
        kind, errors = self.options.cov_type, answer["errors"]
        bse = fit.bse if kind == fit.cov_type else estimate_covariance([fit._estimate], self.options).bse
        if both_answered(ledger, quantity := f"std error ({kind})", bse, errors, tau):
            excuse = excuse_for_errors(kind, same, errors, fit._residuals())
            ledger.compare(quantity, bse, errors["value"], INFERENCE, terms=terms, tau=tau, excuse=excuse)
