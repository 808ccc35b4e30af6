# %% [markdown]
# # Growth-at-risk
#
# Adrian, Boyarchenko and Giannone (2019) find that tight financial conditions lower the left tail of future
# US growth, and leave the right tail alone. This study asks the same of data that come with the package's
# dependencies: real GDP from statsmodels, 1959 to 2009, and Moody's Baa less Aaa bond yield from arch.
#
# ## From data to figure

# %%
import numpy as np
import pandas as pd
from arch.data import default
from statsmodels.datasets import macrodata

import qreg_ts as qr

gdp, yields = macrodata.load().data["realgdp"], default.load().resample("QS").mean()
gdp.index = pd.date_range("1959", periods=len(gdp), freq="QS")
data = pd.DataFrame({"g": 400 * np.log(gdp).diff(), "spread": yields["BAA"] - yields["AAA"]}).dropna()
lp = qr.local_projections("g ~ g + spread", data, horizons=range(1, 9), tau=[0.1, 0.5, 0.9])
print(lp.response("spread").round(2))
figure = lp.plot(terms="spread")

# %% [markdown]
# A point more of spread goes with a 10% quantile of next quarter's growth that is three points lower, while
# the median and the 90% quantile hardly move. That is the paper's pattern. But the bands are wide, and some
# run off the panel: the spread is high in only a few episodes, and the tests allow for that.

# %%
print(lp[1, 0.1].test("spread = 0"))
print(lp[1].test_equal_slopes(terms="spread"))
print(lp.test("spread = 0"))

# %% [markdown]
# None of the three rejects: for that coefficient, for equal slopes across the quantiles, or over all the
# horizons and quantiles at once.
#
# ## The law of next quarter's growth

# %%
law = lp.distribution(horizon=1, df=range(2, 31))
dates = ["2006-04-01", "2008-10-01"]
risk = {"5% quantile": law.ppf(0.05), "shortfall": law.expected_shortfall(0.05), "P(g < 0)": law.cdf(0)}
print(pd.DataFrame(risk).assign(outcome=law.actual).loc[dates].round(2))
figure = law.plot()
figure = law.plot("density", dates=dates)

# %% [markdown]
# In the last quarter of 2008 the law had moved left and spread out, and growth did fall by 6.6% at an annual
# rate. A skew t takes its tails from four quantiles, so its shortfall is fragile: in 2006 it chose very heavy
# ones. A law that assumes no family agrees on the 5% quantiles, but not on that shortfall.

# %%
free = lp.distribution(horizon=1, method="interpolate")[dates]
print(pd.DataFrame({"5% quantile": free.ppf(0.05), "shortfall": free.expected_shortfall(0.05)}).round(2))

# %% [markdown]
# ## The forecast from the last quarter

# %%
print(lp.forecast().round(1))
figure = lp.plot("fan", tau=[0.05, 0.25, 0.5, 0.75, 0.95])

# %% [markdown]
# ## Out of sample

# %%
for horizon in (1, 4):

    def fit(train, horizon=horizon):
        return qr.local_projections("g ~ g + spread", train, horizon, tau=0.1, target="mean")

    result = qr.backtest(fit, data, window=80, horizon=horizon, expanding=True)
    print(f"h = {horizon}: pseudo R2 {result.pseudo_r2:+.3f}, hit rate {result.hit_rate:.3f}")
    print(result.coverage_test())
figure = result.plot()

# %% [markdown]
# One quarter ahead the model has 15% less loss than a constant. For the mean of the next four quarters it
# does worse than the constant, mostly in the early 1980s. Each of those fits uses only the outcomes that were
# known when its forecast was made.
#
# ## Conclusion
#
# The estimates point the paper's way, and they help one quarter ahead. Fifty years of this one spread are too
# few to establish the effect at the 5% level. The paper's own data are compared on the
# [replication page](../docs/replication/risk.md).
