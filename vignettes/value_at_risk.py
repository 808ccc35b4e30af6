# %% [markdown]
# # Daily value-at-risk for the S&P 500
#
# How much can the index lose tomorrow? We forecast the 1% quantile of its daily return through the financial
# crisis and the ten years after it, with a recursive quantile (CAViaR) and with GARCH. The prices come with
# the `arch` package, so nothing is downloaded.
#
# ## From data to figure

# %%
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from arch.bootstrap import StationaryBootstrap
from arch.data import nasdaq, sp500

import qreg_ts as qr

prices = pd.DataFrame({"r": sp500.load()["Adj Close"], "tech": nasdaq.load()["Adj Close"]})
data = 100 * np.log(prices).diff().dropna()
formula = "r ~ L(pmax(r, 0)) + L(pmax(-r, 0))"
fit = qr.caviar(formula, data, tau=0.01)
print(fit.summary())
print(fit.forecast().assign(shortfall=lambda var: fit.shortfall_ratio * var[0.01]).round(2))
figure = fit.plot(labels={"r": "Daily return, %"})

# %% [markdown]
# A fall of 1% lowers tomorrow's quantile by 0.39 points, and a rise by almost nothing. For the day after the
# sample the value-at-risk is 4.5%, and the loss to expect beyond it 5.6%.
#
# ## Out of sample, against GARCH
#
# Each model is refitted every 250 days, to the last 2,000. GARCH's forecasts are made by `arch`, and
# `score_forecasts` puts them on the same footing as ours.

# %%
window, every = 2000, 250


def garch(**options):
    """Return the backtest of a GARCH model's 1% quantile, and of its expected shortfall."""
    parts = []
    for end in range(window, len(data), every):
        model = arch_model(data.r[end - window : end + every], **options)
        fitted = model.fit(last_obs=window, disp="off")
        sigma = np.sqrt(fitted.forecast(start=0).variance["h.1"]).shift()[window:]
        law, shape = model.distribution, fitted.params[["nu"]] if "nu" in fitted.params else None
        z = law.ppf(0.01, shape)
        tail = {"var": z, "es": law.partial_moment(1, z, shape) / 0.01}
        parts.append(
            pd.DataFrame({name: fitted.params["mu"] + value * sigma for name, value in tail.items()})
        )
    forecasts = pd.concat(parts)
    return qr.score_forecasts(data.r, forecasts["var"], tau=0.01, shortfall=forecasts["es"])


def recursive(terms):
    return qr.backtest(partial(qr.caviar, terms, tau=0.01), data, window=window, refit_every=every)


backtests = {
    "CAViaR, asymmetric": recursive(formula),
    "CAViaR, symmetric": recursive("r ~ L(abs(r))"),
    "GARCH, normal": garch(),
    "GJR-GARCH, t": garch(o=1, dist="t"),
}
tests = {
    name: {
        "hits, %": 100 * result.hit_rate,
        "rate p-value": result.coverage_test().pvalue,
        "DQ p-value": result.coverage_test(method="dq").pvalue,
        "shortfall p-value": result.shortfall_test().pvalue,
    }
    for name, result in backtests.items()
}
print(pd.DataFrame(tests).T.round(3))
comparison = qr.compare_backtests(backtests, shortfall=True, seed=0)
print(comparison.summary())
figure = comparison.plot()

# %% [markdown]
# Every model is breached more often than 1% of the time, and the tests say so. GJR-GARCH with t errors has
# the least loss, the symmetric CAViaR is close behind, and only normal GARCH is clearly worse.
#
# The warning matters. A window holds about 20 returns beyond the quantile, which is few for four
# coefficients. In December 2007 the asymmetric model's best fit had rho = 1 and hardly reacted to a fall, and
# it was then used for all of 2008. The figure shows that nearly all of its extra loss comes from 2007 and
# 2008. It stays in the confidence set because one episode is weak evidence.
#
# ## CoVaR
#
# CoVaR (Adrian and Brunnermeier 2016) is the market's value-at-risk on a day when one part of it is at its
# own. Here that part is the Nasdaq, and the level is 5%.

# %%
joint = qr.rq("r ~ tech", data, tau=0.05, cov_type="block", seed=0)
states = pd.DataFrame({"tech": data.tech.quantile([0.05, 0.5]).to_numpy()}, ["distress", "median"])
print(states.join(joint.get_prediction(states).summary_frame()).round(2))

# %% [markdown]
# The first row is CoVaR, and the difference between the rows is Delta CoVaR. These intervals are for a given
# Nasdaq return. To allow for the error in the Nasdaq's own quantiles too, resample the whole calculation in
# blocks, which keep the clusters of volatility.


# %%
def covar(returns):
    market, tech = returns.T
    params = qr.rq_fit(np.column_stack([np.ones(len(tech)), tech]), market, 0.05).params
    distress, median = params[0] + params[1] * np.quantile(tech, [0.05, 0.5])
    return np.array([distress, distress - median])


returns = data[["r", "tech"]].to_numpy()
low, high = StationaryBootstrap(100, returns, seed=0).conf_int(covar, 999, method="percentile")
print(pd.DataFrame({"estimate": covar(returns), "low": low, "high": high}, ["CoVaR", "Delta CoVaR"]).round(2))

# %% [markdown]
# With the Nasdaq at its 5% quantile, the S&P 500's value-at-risk is 2.6%, which is 1.9 points more than on a
# median day. The two indices share their largest firms, so this measures co-movement and no spillover.
