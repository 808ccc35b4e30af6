# %% [markdown]
# # Cointegration and return prediction
#
# Can valuation ratios and interest rates, which wander like random walks, forecast the equity premium once
# they are allowed to enter through a nonlinear index? Dong, Zhou and Tu (2025) report that they can, with an
# out-of-sample pseudo R-squared of up to 11%. Their model is
#
#     y_t = sum_j gamma_j g_j(v_t' theta_j) + e_t,
#
# with known links `g_j` and unit vectors `theta_j`. We first fit it where the truth is known, and then ask
# what it forecasts.

# %%
import warnings
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.forecasting import compare_backtests
from qreg_ts.simulation import dong

# %% [markdown]
# ## The estimator, on simulated data
#
# These 400 rows are **simulated** from the paper's example 4.1, with Cauchy errors. The response is
# `2u + 2u^2 + v` plus noise, where u is an index of two random walks and v one of two trending
# autoregressions. Every entry of every theta is 0.707. The default loss is the median's, so the outliers do
# no harm, and no starting values are needed.

# %%
formula = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
fit = qr.single_index(formula, dong.homogeneous(400, errors="cauchy", seed=0))
print(fit.summary())
figure = fit.plot()

# %% [markdown]
# The quadratic index is estimated most precisely, because its regressors grow fastest. The standard errors
# need errors that are unrelated to the random walks' steps. In the next sample the two are correlated. The
# test notices, and leads and lags of the steps remove the correlation.

# %%
endogenous = dong.homogeneous(400, endogeneity=0.8, seed=0)
for leads_lags in (None, 1):
    test = qr.single_index(formula, endogenous, leads_lags=leads_lags).test_endogeneity()
    print(f"leads_lags={leads_lags}: F = {test.statistic:.2f}, p = {test.pvalue:.3f}")

# %% [markdown]
# ## The equity premium, 1927-2005
#
# The rest uses Welch and Goyal's (2008) monthly predictors. They are a download, which
# `datasets.load_welch_goyal()` makes once, and without them the cells below are skipped.
#
# The persistent index holds the book-to-market ratio and the long yield in the paper's case A, and the
# dividend-price ratio and the term spread in case B. The other index holds inflation and stock variance.

# %%
available = datasets.is_available("welch_goyal")
if available:
    data = datasets.load_welch_goyal().loc["1927":"2005"]
    roots = qr.unit_roots(data[["premium", "bm", "lty", "dp", "tms", "infl", "svar"]])
    print(roots[["adf_pvalue", "pp_pvalue", "kpss_pvalue", "verdict"]].round(3))
else:
    print("Skipped: the Welch-Goyal data has not been downloaded.")

# %% [markdown]
# Each month is forecast from last month's predictors, by least squares on a window of 360 months. As in the
# paper there is no intercept, and the second index is linear or passes through the Hermite link,
# `(gamma_1 + gamma_2 v) exp(-v^2)`. The model is refitted every month, also as in the paper. In most
# windows some index has no detectable effect. `backtest` gathers those warnings for its summary.

# %%
cases = {"A": "L(bm), L(lty)", "B": "L(dp), L(tms)"}
paper = {("A", "linear"): 6.57, ("A", "hermite"): 3.21, ("B", "linear"): -6.65, ("B", "hermite"): 10.7}


def forecast(data, case, link, loss):
    formula = f"premium ~ 0 + index({cases[case]}) + index(L(infl), L(svar), link='{link}')"
    with warnings.catch_warnings(action="ignore", category=qr.QregWarning):
        return qr.backtest(partial(qr.single_index, formula, loss=loss), data, window=360)


if available:
    backtests = {f"{case}, {link}": forecast(data, case, link, qr.LeastSquares()) for case, link in paper}
    ours = [100 * each.pseudo_r2 for each in backtests.values()]
    print("Out-of-sample pseudo R-squared in percent, 1957-2005")
    print(pd.DataFrame({"ours": ours, "paper": paper.values()}, index=list(backtests)).round(1))

# %% [markdown]
# A pseudo R-squared is one less the ratio of the model's loss to that of the window's mean. The model
# confidence set asks which of these differences are more than luck.

# %%
if available:
    comparison = compare_backtests(backtests, seed=0)
    print(comparison.summary())
    figure = comparison.plot()

# %% [markdown]
# The same call forecasts a quantile, and then also checks how often the premium falls below the forecast.

# %%
if available:
    tail = forecast(data, "B", "hermite", qr.Quantile(0.1))
    print(tail.summary())
    figure = tail.plot()

# %% [markdown]
# ## Where the paper's figures may come from
#
# Welch and Goyal's dividends, `D12`, are a sum over twelve months. Added to the index without dividing by 12,
# they put a whole year's dividend yield into each month's return, and that yield is easy to forecast.

# %%
if available:
    dividend_yield = np.exp(data["dp"])
    undivided = np.log((1 + data["premium"]) * (1 + dividend_yield) / (1 + dividend_yield / 12))
    print(f"Mean monthly premium: {data['premium'].mean():.1%}, and undivided {undivided.mean():.1%}")
    for link in ("linear", "hermite"):
        inflated = forecast(data.assign(premium=undivided), "B", link, qr.LeastSquares())
        print(f"B, {link}: {100 * inflated.pseudo_r2:.1f}, and in the paper {paper['B', link]}")

# %% [markdown]
# That gives the paper's pattern, in sign and roughly in size. It is a likely cause, not a proven one: it is
# the closest of several definitions of the return that were tried, and we have not seen the authors' code.
#
# ## Conclusion
#
# We do not find the paper's predictability. The best of these models saves about 1% of the mean's loss,
# against the 10.7% that is printed, and the confidence set cannot tell any of them from the mean. What gain
# there is comes from a few episodes, such as 1974 and 1987. That agrees with Welch and Goyal's own finding.
#
# The paper's equation dates the predictors with the return, and its text does not say that they are lagged.
# Same-month predictors do raise the pseudo R-squared, because this month's prices and variance partly reveal
# this month's return, but they are not forecasts, and they do not reproduce the printed table either. Our
# data is also a later vintage. The manual's replication page has the full tables.
