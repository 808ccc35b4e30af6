"""A threshold fit against a loop over ``rq.fit.br``, or over ``lm.fit`` for least squares."""

from typing import Any

import numpy as np

from qreg_ts.losses import LeastSquares, Quantile
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.regimes import REGIMES
from r_bridge.checks.base import ATTEMPT, OTHER_COEFFICIENTS, Check, both_answered
from r_bridge.checks.quantile import excuse_for_errors, summary_options
from r_bridge.ledger import COEFFICIENT, INFERENCE, LOSS, NO_COUNTERPART, NOT_COMPARED, Ledger
from r_bridge.script import r_number, r_vector

_MOST_CANDIDATES = 100

_SEARCH = """\
u <- extra
taus <- {taus}
limits <- quantile(u, c({trim}, 1 - {trim}))
candidates <- sort(unique(u[u >= limits[1] & u <= limits[2]]))
candidates <- candidates[sapply(candidates, function(value) min(sum(u <= value), sum(u > value))) > ncol(X)]
tried <- {tried}

# A dummy can be constant within one regime, so each keeps only its independent columns.
independent <- function(rows) with(qr(X[rows, , drop = FALSE]), sort(pivot[seq_len(rank)]))
losses <- function(rows) {{
  Z <- X[rows, independent(rows), drop = FALSE]
  sapply(taus, function(tau) {{
    {loss}
  }})
}}
profile <- do.call(rbind, lapply(candidates[tried], function(value) losses(u <= value) + losses(u > value)))
best <- function(loss) candidates[tried][which(loss <= min(loss) * (1 + 1e-13))[1]]
threshold <- {threshold}
lower <- u <= threshold + {margin}
regimes <- list(lower = lower, upper = !lower)
refit <- function(rows, tau) {{
  regime <- list(y = y[rows], X = X[rows, independent(rows), drop = FALSE])
  {refit}
}}"""
_QUANTILES = {
    "loss": "e <- suppressWarnings(rq.fit.br(Z, y[rows], tau))$residuals\n    sum(e * (tau - (e < 0)))",
    "refit": "rq(y ~ 0 + X, tau = tau, data = regime)",
}
_LEAST_SQUARES = {"loss": "sum(lm.fit(Z, y[rows])$residuals^2) / 2", "refit": "lm(y ~ 0 + X, data = regime)"}
_ANSWERS = """\
answers <- list(
  candidates = candidates, profile = rowSums(profile), threshold = threshold, lower = sum(lower),
  regimes = lapply(regimes, function(rows) list(
    columns = independent(rows), losses = losses(rows),
    levels = lapply(taus, function(tau) {{
      fit <- attempt(refit(rows, tau))
      list(coef = coef(fit$value), unique = fit$unique{errors})
    }})
  ))
)"""


class ThresholdCheck(Check):
    """R finds the candidates itself, tries all or a spread of them, and refits both regimes at its best."""

    def _tried(self) -> Array:
        """Return the positions of the candidates for R to try. Those that qreg_ts chose are among them."""
        candidates = self.fit.profile.index.to_numpy()
        if self.exhaustive or len(candidates) <= _MOST_CANDIDATES:
            return np.arange(len(candidates))
        spread = np.linspace(0, len(candidates) - 1, _MOST_CANDIDATES).astype(int)
        chosen = [self.fit.profile.to_numpy().argmin(), *candidates.searchsorted(self.fit.thresholds)]
        return np.union1d(spread, chosen)

    def _search(self, tried: str) -> str:
        fit, average = self.fit, self.fit.method == "average"
        return _SEARCH.format(
            taus="NA" if fit.tau is None else r_vector(fit.tau),
            trim=r_number(fit.trim),
            tried=tried,
            threshold="mean(apply(profile, 2, best))" if average else "best(rowSums(profile))",
            margin="1e-14 * abs(threshold)" if average else "0",
            **(_LEAST_SQUARES if fit.tau is None else _QUANTILES),
        )

    def fit_code(self, arguments: str) -> str:
        return f"{self._search('seq_along(candidates)')}\nfit <- lapply(regimes, refit, tau = taus)"

    def show_code(self) -> str:
        return "lapply(fit, coef)\nc(threshold = threshold, loss = sum(losses(lower), losses(!lower)))"

    def _summary(self) -> str | None:
        if self.fit.tau is None:
            return "summary(fit$value)" if self.fit.cov_type == "iid" else None
        options = summary_options(self.fit._options)
        return options and f"summary(fit$value, {options})"

    def answer_code(self, arguments: str) -> str:
        tried, summary = self._tried(), self._summary()
        # If R finds fewer candidates, that must show in the report, not stop the script.
        code = f"intersect({r_vector(tried + 1)}, seq_along(candidates))"
        errors = f", errors = attempt(coef({summary})[, 2])" if summary else ""
        search = self._search("seq_along(candidates)" if len(tried) == len(self.fit.profile) else code)
        return f"{ATTEMPT}\n{search}\n{_ANSWERS.format(errors=errors)}"

    def judge(self, answers: Any, ledger: Ledger) -> None:
        fit, tried, candidates = self.fit, self._tried(), answers["candidates"]
        if not ledger.compare("candidates", len(fit.profile), len(candidates), 0):
            return
        ledger.compare_worst("candidates", fit.profile.index, candidates, LOSS, term="worst value")
        labels = [f"at {value:.6g}" for value in candidates[tried]]
        ledger.compare("profile", fit.profile.iloc[tried], answers["profile"], LOSS, terms=labels)
        if len(tried) < len(candidates):
            ledger.notes.append(
                f"R tried {len(tried)} of the {len(candidates):,} candidates, among them those that qreg_ts "
                "chose. With exhaustive=True it tries them all."
            )
        ledger.compare("threshold", fit.threshold, answers["threshold"], LOSS, floor=np.ptp(candidates))
        ledger.compare("rows in lower regime", (fit.regime == "lower").sum(), answers["lower"], 0)
        loss = sum(regime["losses"].sum() for regime in answers["regimes"].values())
        ledger.compare("loss", fit.objective, loss, LOSS)
        for name in REGIMES:
            self._judge_regime(ledger, name, answers["regimes"][name])
        if not self._summary():
            ledger.omit(f"std error ({fit.cov_type})", NOT_COMPARED, "R's summary() lacks this covariance.")
        reason = "quantreg has no interval for a threshold, and no test of one."
        ledger.omit("threshold interval, tests", NO_COUNTERPART, reason)

    def _judge_regime(self, ledger: Ledger, name: str, regime: dict[str, Any]) -> None:
        fit, design, columns = self.fit, self.design, regime["columns"].astype(int) - 1
        rows, terms = (fit.regime == name).to_numpy(), [f"{name}: {design.names[k]}" for k in columns]
        bse = fit.bse.loc[name].to_numpy()[columns] if self._summary() else None
        for k, (tau, answer) in enumerate(zip(fit.tau or [np.nan], regime["levels"], strict=True)):
            params, loss = (
                fit.params.loc[name].to_numpy()[columns, k],
                Quantile(tau) if fit.tau else LeastSquares(),
            )
            resid = design.y[rows] - design.X[rows][:, columns] @ params
            reached = loss.rho(resid).sum()
            ties = not answer["unique"][0] and np.isclose(reached, regime["losses"][k], rtol=LOSS, atol=0)
            same = ledger.compare(
                "coef",
                params,
                answer["coef"],
                COEFFICIENT,
                terms=terms,
                tau=tau,
                floor=self.coefficient_floor[columns],
                excuse=OTHER_COEFFICIENTS if ties else None,
            )
            quantity = f"std error ({fit.cov_type})"
            if bse is not None and both_answered(
                ledger, quantity, bse[:, k], errors := answer["errors"], tau
            ):
                excuse = excuse_for_errors(fit.cov_type, same, errors, resid)
                ledger.compare(
                    quantity, bse[:, k], errors["value"], INFERENCE, terms=terms, tau=tau, excuse=excuse
                )
