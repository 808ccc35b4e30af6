"""The GARCH volatility that the test for a threshold effect allows the errors to have.

With ``y = x'b + s e`` and a volatility s that clusters, the quantile ``x'b + s q`` is not linear in the lags
of y unless q is zero. A test of linearity then mistakes the clustering for a threshold. With s as a further
regressor every quantile is linear again.
"""

import numpy as np

from qreg_ts.errors import SolverWarning, filters_restored, warn
from qreg_ts.support.types import Array

# The 5% point of chi-squared with two degrees of freedom, for twice the gain in log-likelihood.
_SIGNIFICANT = 5.99


def clustered_volatility(resid: Array) -> Array | None:
    """Return the GARCH(1, 1) volatility of ``resid``, or None if a constant one fits about as well."""
    from arch import arch_model

    if not resid.any():
        return None
    resid = resid / np.sqrt(np.mean(resid**2))
    with filters_restored():  # arch changes the caller's warning filters.
        fit = arch_model(resid, mean="zero", rescale=False).fit(disp="off", show_warning=False)
    if fit.convergence_flag:
        warn(
            "The GARCH model of the residuals did not converge, so the test may not allow fully for their "
            "volatility.",
            SolverWarning,
        )
    constant = -0.5 * len(resid) * (np.log(2 * np.pi) + 1)
    return (
        np.asarray(fit.conditional_volatility) if 2 * (fit.loglikelihood - constant) > _SIGNIFICANT else None
    )
