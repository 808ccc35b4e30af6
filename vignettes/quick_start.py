# %% [markdown]
# # Quick start: pollution and hospital admissions
#
# Does nitrogen dioxide raise hospital admissions more on busy days than on quiet ones? A regression for the
# mean cannot say. The data is Hong Kong's daily circulatory and respiratory admissions in 1994 and 1995.
#
# ## The model
#
# Each quantile of log admissions is linear in yesterday's value, last week's, the weekday and the pollutant.

# %%
import qreg_ts as qr
from qreg_ts import datasets

data = datasets.load_hong_kong()
formula = "log(admissions) ~ L(log(admissions), c(1, 7)) + season() + I(no2 / 100)"
print(qr.rq(formula, data, tau=0.9).summary())

# %% [markdown]
# These are quantreg's standard errors, which take the rows to be independent. For a time series, ask for
# errors that allow serial correlation.
#
# ## The table

# %%
fits = qr.rq(formula, data, tau=[0.1, 0.5, 0.9], cov_type="hac")
print(qr.table(fits))

# %% [markdown]
# `qr.table(fits).as_latex()` gives the same table for a paper.
#
# ## The figure

# %%
process = qr.rq(formula, data, tau=[k / 20 for k in range(1, 20)], cov_type="hac")
figure = process.plot(terms=["L(log(admissions), 1)", "L(log(admissions), 7)", "I(no2 / 100)"])
print(fits.test_equal_slopes(terms="I(no2 / 100)"))

# %% [markdown]
# The same model, fitted to the last four months, draws its 80% band over the data.

# %%
figure = qr.rq(formula, data.loc["1995-09":], tau=[0.1, 0.9]).plot("fitted")

# %% [markdown]
# ## Conclusion
#
# Ten more micrograms of nitrogen dioxide go with about 1.2% more admissions that day, and we cannot tell busy
# days from quiet ones in that respect. What does change is the memory: low quantiles lean on yesterday, and
# high ones more on last week. These are associations, since the model leaves out the weather.
