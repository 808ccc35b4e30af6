# %% [markdown]
# # Thresholds in Shanghai stock returns
#
# Does the Shanghai Composite behave differently after a good day than after a bad one, and is the dividing
# line the same across the distribution of returns? Zhang, Cheng, Xue and Yang (2022) ask this of the daily
# log returns of 2005-2014. We repeat their analysis on the bundled closing prices.

# %%
import warnings

import numpy as np
import pandas as pd

import qreg_ts as qr
from qreg_ts import datasets

sse = datasets.load_sse()
moments = sse["ret"].agg(["count", "mean", "median", "std", "skew", "kurt"])
print(moments.round(4).to_frame().T.to_string())
print(qr.unit_roots(sse.assign(close=np.log(sse["close"]))).round(3).to_string())

# %% [markdown]
# The standard deviation, skewness and excess kurtosis are close to the paper's (0.017, -0.328, 3.631).
# The log price has a unit root and the return does not. The paper's ADF statistic, -11.571, depends on its
# number of lags, and its Phillips-Perron statistic is on another scale than the t ratio shown here.
#
# ## Order and delay
#
# Each quantile of the return is linear in p lags, with coefficients that switch when the return d days ago
# crosses a threshold. The threshold minimises the check loss summed over 19 quantiles.

# %%
chosen = qr.select_tqar(sse["ret"], max_order=4)
print(chosen.summary())

# %% [markdown]
# BIC picks one lag and a delay of one day. The paper's GAIC has too light a penalty for 19 quantiles: it
# picks the largest order on offer. Up to order three it picks the paper's p = 3, d = 1, which we fit next.
#
# ## The threshold

# %%
fit = qr.tqar("ret ~ L(ret, 1:3)", sse, threshold="L(ret, 1)")
print(fit.summary(tau=0.5))
figure = fit.plot()

# %% [markdown]
# The loss is least at a return of 0.67%, with one lag as with three. But the profile is flat: it dips under
# the cut-off near 0.1%, near 0.3%, and again at the far left. The data says little about where the line is.

# %%
figure = fit.plot("coefficients")

# %% [markdown]
# Below the threshold, a lower return today widens tomorrow's distribution and lifts its median. Above it, a
# higher return widens the distribution. Much of that fan is what volatility clustering alone would produce.
# The upper regime's bands at the two outermost levels rest on few rows, as the warning says.
#
# ## Is there a threshold?
#
# The paper's test takes every quantile to be linear in the lags under the null. A linear autoregression with
# GARCH errors already violates that null, so our default adds the GARCH volatility to it. Here are both, for
# the model of the paper's Table 7, which has one lag.
#
# Two warnings recur from here on, so we state them once and silence them. Volatility clustering makes the
# scores of the outer quantiles serially correlated, so p-values that do not allow for it may be too small.
# And some intervals reach the end of the range searched.

# %%
warnings.filterwarnings("ignore", "The scores are serially|The interval for the", qr.InferenceWarning)
deciles = qr.tqar("ret ~ L(ret, 1)", sse, tau=np.arange(1, 10) / 10)
plain, garch = (deciles.test_threshold(volatility=choice, seed=0) for choice in ("none", "garch"))
by_level = {
    "threshold": deciles.thresholds,
    "paper's": [0.011, 0.011, 0.010, -0.004, -0.003, -0.004, 0.003, 0.003, 0.003],
    "p-value": plain.table["pvalue"],
    "paper's p": [0.025, 0.005, 0.005, 0.010, 0.005, 0.005, 0.0, 0.0, 0.0],
    "p beyond GARCH": garch.table["pvalue"],
}
print(pd.DataFrame(by_level).round(4).to_string())
print(f"Over all nine levels: p = {plain.pvalue:.3f}, and beyond GARCH p = {garch.pvalue:.3f}")

# %% [markdown]
# As in the paper, linearity is rejected at every level. Beyond GARCH, the evidence holds from the 10% to the
# 60% quantile and fades above: there, clustering is explanation enough. Each level's own threshold is mostly
# not the paper's. Our search tries every candidate exactly, so none of those has a lower loss than ours.
#
# ## Three groups of quantiles
#
# The paper sees three clusters in its thresholds, and fits the low, middle and high quantiles apart.

# %%
print(deciles.test_common_threshold(n_boot=49, seed=0).summary())
groups = {"low": [0.1, 0.2, 0.3], "middle": [0.4, 0.5, 0.6], "high": [0.7, 0.8, 0.9]}
published = {"low": 0.011, "middle": -0.004, "high": 0.003}
fits = {name: qr.tqar("ret ~ L(ret, 1)", sse, tau=taus) for name, taus in groups.items()}
rows = {}
for name, group in fits.items():
    low, high = group.threshold_conf_int()
    rows[name] = {
        "composite": group.threshold,
        "95% from": low,
        "to": high,
        "average": group.thresholds.mean(),
        "p common": group.test_common_threshold(n_boot=49, seed=0).pvalue,
        "paper's": published[name],
        "LR there": group.lr_profile.asof(published[name]),
        "% more loss": 100 * (group.profile.asof(published[name]) / group.objective - 1),
    }
print(pd.DataFrame(rows).T.round(4).to_string())

# %% [markdown]
# We cannot reject one threshold for all nine levels, nor, at 5%, within any group. The low group's estimate
# is the paper's and the other two are not, but the flat profile explains that: the paper's thresholds lose at
# most 0.1% more than ours, and their likelihood ratios are all under the cut-off of 7.35. The slopes on
# yesterday's return barely depend on which threshold is used.

# %%
table_7 = {"low": [0.049, -0.215], "middle": [-0.094, 0.150], "high": [-0.230, 0.206]}
lagged, slopes = sse.assign(past=sse["ret"].shift()), {}
for name, group in fits.items():
    tau = groups[name][1]
    regimes = lagged[lagged["past"] <= published[name]], lagged[lagged["past"] > published[name]]
    slopes[f"tau={tau}"] = [
        *group.params[tau].xs("L(ret, 1)", level="term"),
        *(qr.rq("ret ~ past", regime, tau=tau).params["past"] for regime in regimes),
        *table_7[name],
    ]
labels = [["our threshold", "paper's threshold", "paper's Table 7"], ["lower", "upper"]]
print(pd.DataFrame(slopes, pd.MultiIndex.from_product(labels)).round(3).to_string())

# %% [markdown]
# ## The week ahead
#
# The first step is the fitted quantile. Later steps come from simulated paths, which may change regime.

# %%
print(fit.forecast(steps=5, tau=[0.05, 0.5, 0.95], seed=0).round(4).to_string())

# %% [markdown]
# ## Conclusion
#
# Shanghai returns are not a linear autoregression, even allowing for GARCH volatility. At the median, a fall
# tends to be partly reversed the next day and a large rise tends to continue. That much agrees with the
# paper. The location of the threshold is poorly determined, however, and the data does not show that it
# differs between low, middle and high quantiles.
