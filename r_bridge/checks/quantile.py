"""Quantile regression against quantreg's ``rq``."""

from functools import cached_property
from typing import Any

import numpy as np

from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.linear.inference import LinearInference
from qreg_ts.support.types import Array
from r_bridge.checks import ranks
from r_bridge.checks.base import ATTEMPT, Check, both_answered
from r_bridge.ledger import INFERENCE, NO_COUNTERPART, NOT_COMPARED, Ledger
from r_bridge.script import r_vector

# R's time for rank intervals grows with the square of the rows.
_MOST_ROWS_FOR_RANKS = 5000
# anova() computes its p-value as one less a probability, which is no finer than 1e-16.
_SMALLEST_PVALUE = 1e-9
_OTHER_SOLUTION = "What is computed from the residuals differs where the coefficients do."
_TIED_RESIDUALS = (
    "'iid' errors use the residuals nearest zero, and residuals of both signs tie for that place."
)
_INNER_TIE = "quantreg's density estimate rests on a further fit whose solution is not unique."

SHOW_ESTIMATE = """\
coef(fit)
e <- as.matrix(resid(fit))
c(loss = sum(w * e * (rep(fit$tau, each = length(y)) - (e < 0))))"""


def summary_options(options: CovarianceOptions) -> str | None:
    """Return the arguments with which ``summary.rq`` computes this covariance, if it can."""
    if options.cov_type not in ("iid", "nid", "ker"):
        return None
    rules: dict[Any, str] = {None: "", "hall-sheather": "", "bofinger": ", hs = FALSE"}
    return f'se = "{options.cov_type}"{rules[options.density]}' if options.density in rules else None


def excuse_for_errors(cov_type: str, same_coef: bool, attempt: dict[str, Any], resid: Array) -> str | None:
    """Return the reason why standard errors may differ from R's without either being wrong."""
    if not attempt["unique"][0]:
        return _INNER_TIE
    if not same_coef and cov_type != "nid":
        return _OTHER_SOLUTION
    if cov_type == "iid" and resid.any():
        rounded = np.round(resid / np.abs(resid).max(), 12)
        return _TIED_RESIDUALS if np.isin(rounded[rounded > 0], -rounded).any() else None
    return None


class QuantileCheck(Check):
    """One level or many, without constraints."""

    def __init__(self, fit: RegressionResults | QuantileProcess, exhaustive: bool) -> None:
        super().__init__(fit, exhaustive)
        self.levels = list(fit) if isinstance(fit, QuantileProcess) else [fit]
        self.taus = r_vector([level.tau for level in self.levels])
        self.own = fit._uncertainty.options
        # Where R lacks the fit's covariance, the same estimates are compared under one that it has.
        self.options = self.own if summary_options(self.own) else CovarianceOptions("nid")
        p, intercept = len(self.design.names), self.design.encoder.parsed.has_intercept
        self.has_slopes = len(self.levels) > 1 and p > 1 and intercept
        self.has_ranks = p > 1 and (exhaustive or fit.nobs <= _MOST_ROWS_FOR_RANKS)
        self.slope_type = "ker" if self.options.cov_type == "ker" else "nid"

    def fit_code(self, arguments: str) -> str:
        return f"fit <- rq(model, tau = {self.taus}, {arguments})"

    def show_code(self) -> str:
        lines = [SHOW_ESTIMATE]
        if self.options is not self.own:
            lines.append(
                "# quantreg lacks the covariance that the fit in qreg_ts uses, so these errors differ."
            )
        lines.append(f"try(summary(fit, {summary_options(self.options)}))")
        lines += [f'try(anova(fit, se = "{self.slope_type}"))'] * self.has_slopes
        return "\n".join(lines)

    def answer_code(self, arguments: str) -> str:
        slopes = f'answers$slopes <- attempt(do.call(anova, c(models, se = "{self.slope_type}"))$table)'
        lines = [
            ATTEMPT,
            *([ranks.CODE, "# The bounds from qreg_ts.", self._bounds_code()] if self.has_ranks else []),
            "answers <- models <- list()",
            f"for (tau in {self.taus}) {{",
            f"  first <- attempt(rq(model, tau = tau, {arguments}))",
            "  if (is.null(first$value)) stop(first$error)",
            "  fit <- first$value",
            "  models <- c(models, list(fit))",
            "  answers$levels <- c(answers$levels, list(list(",
            "    coef = coef(fit), unique = first$unique, aic = AIC(fit),",
            "    loss = sum(w * resid(fit) * (tau - (resid(fit) < 0))),",
            *["    ranks = attempt(rank_bounds(fit, ours[[length(models)]])),"] * self.has_ranks,
            f"    errors = attempt(coef(summary(fit, {summary_options(self.options)}))[, 2])",
            "  )))",
            "}",
            *[slopes] * self.has_slopes,
        ]
        return "\n".join(lines)

    @cached_property
    def _bounds(self) -> list[Array]:
        # Under "nid", since another covariance would only add a warning that rank intervals ignore it.
        return [ranks.our_bounds(fit) for fit in self._process(CovarianceOptions("nid"))]

    def _bounds_code(self) -> str:
        return "ours <- list(\n  " + ",\n  ".join(map(r_vector, self._bounds)) + "\n)"

    def _under(self, options: CovarianceOptions) -> list[RegressionResults]:
        """Return the same estimates with another covariance."""
        return self.levels if options is self.own else list(self._process(options))

    def _process(self, options: CovarianceOptions) -> QuantileProcess:
        return QuantileProcess(
            self.design, LinearInference([level._estimate for level in self.levels], options)
        )

    def judge(self, answers: Any, ledger: Ledger) -> None:
        if self.options is not self.own:
            reason = (
                f"R has no counterpart of this fit's {self.own.cov_type!r} covariance, or none that repeats "
                "its draws or bandwidth. The same estimates are compared under 'nid' instead."
            )
            ledger.omit(f"std error ({self.own.cov_type}, as fitted)", NO_COUNTERPART, reason)
        all_same, kind, classicals = True, self.options.cov_type, self._under(self.options)
        for k, answer in enumerate(answers["levels"]):
            fit, classical = self.levels[k], classicals[k]
            tau = fit.tau or np.nan
            same = self.judge_estimate(ledger, fit, answer, may_tie=not (fit.unique and answer["unique"][0]))
            all_same &= same
            # The AIC of a perfect fit is the log of rounding error.
            if fit.objective > 0:
                excuse = None if same or self.design.weights is None else _OTHER_SOLUTION
                ledger.compare("AIC", fit.aic, answer["aic"], INFERENCE, tau=tau, floor=1, excuse=excuse)
            quantity, errors = f"std error ({kind})", answer["errors"]
            if both_answered(ledger, quantity, classical.bse, errors, tau):
                names = self.design.names
                excuse = excuse_for_errors(kind, same, errors, self.weights * fit.resid.to_numpy())
                ledger.compare(
                    quantity, classical.bse, errors["value"], INFERENCE, terms=names, tau=tau, excuse=excuse
                )
            self._judge_ranks(ledger, k, answer)
        if len(self.levels) > 1:
            self._judge_slopes(ledger, answers, all_same)

    def _judge_ranks(self, ledger: Ledger, k: int, answer: dict[str, Any]) -> None:
        fit = self.levels[k]
        if self.has_ranks:
            ranks.judge(ledger, fit, self._bounds[k], answer["ranks"], self.coefficient_floor)
        elif len(self.design.names) == 1:
            ledger.omit(ranks.QUANTITY, NO_COUNTERPART, "quantreg has no rank intervals for a single term.")
        else:
            reason = f"Rank intervals are slow in R above {_MOST_ROWS_FOR_RANKS:,} rows: use exhaustive=True."
            ledger.omit(ranks.QUANTITY, NOT_COMPARED, reason)

    def _judge_slopes(self, ledger: Ledger, answers: Any, same: bool) -> None:
        quantity = f"equal slopes ({self.slope_type})"
        if not self.has_slopes:
            ledger.omit(quantity, NO_COUNTERPART, "quantreg's anova() needs an intercept and a slope.")
            return
        as_fitted = self.own.cov_type == self.slope_type and self.own.density is None
        process = self.fit if as_fitted else self._process(CovarianceOptions(self.slope_type))
        try:
            test = process.test_equal_slopes()
            ours = [test.statistic, test.pvalue]
        except NoInferenceError as reason:
            ours = [np.nan, np.nan]
            ledger.notes.append(str(reason))
        attempt = answers["slopes"]
        if both_answered(ledger, quantity, ours, attempt, np.nan):
            ledger.compare(
                quantity,
                ours,
                [attempt["value"]["Tn"][0], attempt["value"]["pvalue"][0]],
                INFERENCE,
                terms=["F", "p-value"],
                floor=_SMALLEST_PVALUE,
                excuse=_OTHER_SOLUTION if not same else None if attempt["unique"][0] else _INNER_TIE,
            )
