"""Rank-inversion intervals against ``summary(fit, se = "rank")``.

The rank statistic is a step function of the coefficient, and both sides interpolate on the last step that the
test accepts. quantreg's walk along the steps goes astray where rows tie or the response is large. So where a
bound differs, R tests ours against the definition, with ordinary fits.
"""

from typing import Any

import numpy as np

from qreg_ts.linear import RegressionResults
from qreg_ts.support.types import Array
from r_bridge.checks.base import both_answered
from r_bridge.ledger import INFERENCE, Ledger

ALPHA, QUANTITY = 0.1, "90% rank bound"
_ON_LAST_STEP = (
    "Some rank bounds differ from quantreg's, as they can where rows tie or the response is large. R "
    "confirms that ours lie on the last step that the rank test accepts, where any point is a valid bound."
)

#: Defines `rank_bounds(fit, ours)`.
CODE = f"""\
# Does `bound` lie on the last step that the rank test accepts, going down (side -1) or up (side 1)?
on_last_step <- function(fit, j, side, bound) {{
  tau <- fit$tau
  x <- w * X[, j]
  Z <- w * X[, -j, drop = FALSE]
  size <- mean(abs(w * resid(fit)))
  spread <- sqrt(sum(lm.fit(Z, x)$residuals^2))
  statistic <- function(b) {{
    scores <- suppressWarnings(rq.fit.br(Z, (w * y - b * x) / size, tau))$dual - (1 - tau)
    -side * sum(scores * x) / (spread * sqrt(tau * (1 - tau)))
  }}
  cutoff <- qt(1 - {ALPHA} / 2, nrow(X) - ncol(X))
  unit <- side * size / spread
  if (is.infinite(bound)) return(statistic(coef(fit)[j] + 1e6 * unit) <= cutoff)
  if (statistic(bound - 1e-5 * unit) > cutoff) return(FALSE)
  step <- statistic(bound + 1e-5 * unit)
  near <- 1e-5
  far <- if (step > cutoff) near else Inf
  while (far - near > 1e-5 && near < 1e6) {{
    trial <- min((near + far) / 2, 2 * near + 1)
    value <- statistic(bound + trial * unit)
    if (value > cutoff) far <- trial else if (value > step + 1e-7) return(FALSE) else near <- trial
  }}
  is.finite(far)
}}
rank_bounds <- function(fit, ours) {{
  bounds <- c(t(coef(summary(fit, se = "rank", alpha = {ALPHA}))[, 2:3]))
  bounds <- ifelse(abs(bounds) > 1e250, sign(bounds) * Inf, bounds)
  confirmed <- sapply(seq_along(ours), function(k) {{
    same <- is.na(ours[k]) || isTRUE(ours[k] == bounds[k] || abs(ours[k] / bounds[k] - 1) < {INFERENCE / 2:g})
    !same && on_last_step(fit, (k + 1) %/% 2, (-1)^k, ours[k])
  }})
  list(bounds = bounds, confirmed = confirmed)
}}"""


def our_bounds(fit: RegressionResults) -> Array:
    """Return each term's lower and upper bound in turn."""
    return fit.conf_int(ALPHA, method="rank").to_numpy().ravel()


def judge(ledger: Ledger, fit: RegressionResults, ours: Array, attempt: dict[str, Any], floor: Array) -> None:
    tau = fit.tau or np.nan
    if both_answered(ledger, QUANTITY, ours, attempt, tau):
        ledger.compare(
            QUANTITY,
            ours,
            attempt["value"]["bounds"],
            INFERENCE,
            terms=[f"{name} ({side})" for name in fit.params.index for side in ("lower", "upper")],
            tau=tau,
            floor=floor.repeat(2),
            excuse=[_ON_LAST_STEP if confirmed else None for confirmed in attempt["value"]["confirmed"]],
        )
