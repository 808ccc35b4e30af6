# %% [markdown]
# # US inflation, interest rates and consumption
#
# This study takes quarterly US data for 1959-2009 through the usual questions of a time-series paper, each
# asked by quantile. Is a series integrated? Did its level shift? Does one series help to forecast another? Is
# there a long-run relation? The data ships with statsmodels, so nothing is downloaded.

# %%
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import qreg_ts as qr

macro = macrodata.load_pandas().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
macro["growth"] = 400 * np.log(macro["realgdp"]).diff()
macro = macro.drop(columns=["year", "quarter"])[1:]  # The first inflation rate is a placeholder.
print(qr.unit_roots(macro[["infl", "tbilrate", "realint"]]).round(3).to_string())

# %% [markdown]
# ## Unit roots
#
# By the usual tests, inflation returns to its mean. They average over all its shocks, however.

# %%
inflation = qr.quantile_unit_root(macro["infl"], seed=0)
print(inflation.summary())
figure = inflation.plot()

# %% [markdown]
# Up to the 60% quantile the root is clearly below one, and a deviation halves within a year. From the 70%
# quantile up a unit root cannot be rejected: when inflation surprises upwards, its past level carries over in
# full. The band allows for the volatility of inflation, which changed a good deal over these years.
#
# ## Breaks
#
# Shifts in a series' level can pass for persistence. We date those of the real interest rate, at its three
# quartiles together, and let the data choose how many there are.

# %%
real_rate = qr.rq_segments("realint ~ 1", macro, tau=[0.25, 0.5, 0.75], seed=0)
print(real_rate.break_conf_int())
print(real_rate.params.round(2))
figure = real_rate.plot()

# %% [markdown]
# Two breaks are sharp. The median real rate turned negative after 1972, and rose by five points after 1980.
# The data say little about the dates of the two later ones, as the warnings point out.
#
# ## Granger tests
#
# One series Granger-causes another at a quantile if its lags help to forecast that quantile. With
# `cov_type="hac"` this is a score test, which holds its size in the tails.

# %%
questions = {
    "rate -> growth": ("growth ~ L(growth, 1:2)", "L(d(tbilrate), 1:2)"),
    "growth -> unemployment": ("d(unemp) ~ L(d(unemp), 1:2)", "L(growth, 1:2)"),
}
pvalues = {}
for name, (own_past, cause) in questions.items():
    process = qr.rq(f"{own_past} + {cause}", macro, tau=[0.1, 0.5, 0.9], cov_type="hac")
    pvalues[name] = [fit.test(f"{cause} = 0").pvalue for fit in [*process, process]]
print(pd.DataFrame(pvalues, ["tau = 0.1", "tau = 0.5", "tau = 0.9", "all three"]).round(3))

# %% [markdown]
# Changes in the Treasury bill rate add nothing detectable to a forecast of growth. Past growth does help to
# forecast the change in unemployment, at the median and for large rises, but not for large falls.
#
# ## A long-run relation
#
# Fisher's hypothesis is that the nominal interest rate follows inflation in the long run. The first question
# is whether any such relation exists.

# %%
fisher = qr.qardl("tbilrate ~ infl", macro, seed=0)
print(fisher.test_cointegration().table.round(3))

# %% [markdown]
# No level shows one, which fits the shifts in the real rate above. So we do not report its coefficients.
# Consumption and disposable income do better, once a trend is allowed for.

# %%
spending = qr.qardl("log(realcons) ~ log(realdpi) + trend()", macro, seed=0)
print(spending.test_cointegration().summary())

# %%
shown = ["adjustment", "long run: log(realdpi)", "d(log(realdpi))"]
print(qr.table(spending.error_correction, keep=shown, intervals=True, notes=False))
print(f"Elasticity of one: p = {spending.long_run.test('log(realdpi) = 1').pvalue:.3f}")
print(f"Equal at the three levels: p = {spending.long_run.test_equal_levels().pvalue:.3f}")
figure = spending.plot(least_squares=True)

# %% [markdown]
# The evidence is modest, and comes mostly from the upper quartile. There, about an eighth of the distance
# from equilibrium closes each quarter. Around the trend, consumption moves less than one for one with income.
# The elasticity rises with the level, but the data cannot tell the three apart.
