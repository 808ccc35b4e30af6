# %% [markdown]
# # Coming from quantreg: Engel's law
#
# Do richer households differ more in what they spend on food? Koenker and Bassett (1982) studied Engel's
# 235 Belgian households, and it is the first example that most users of quantreg run. Here it is in qreg_ts,
# with R checking the answer.
#
# ## The model
#
# In R:
#
# ```r
# fits <- rq(foodexp ~ income, tau = c(0.25, 0.5, 0.75), data = engel)
# summary(fits, se = "nid")
# anova(fits)
# ```
#
# The formula is the same in Python, in quotes. `nid` errors are the default.

# %%
import tempfile

import qreg_ts as qr
import r_bridge
from qreg_ts import datasets

engel = datasets.load_engel()
fits = qr.rq("foodexp ~ income", engel, tau=[0.25, 0.5, 0.75])

# %% [markdown]
# ## The table

# %%
print(qr.table(fits))
print(fits.test_equal_slopes())

# %% [markdown]
# On a sample this small, R's plain `summary(fits)` prints 90% rank intervals instead. At the median they are:

# %%
print(fits[0.5].conf_int(0.1, method="rank"))

# %% [markdown]
# ## The figure

# %%
figure = qr.rq("foodexp ~ income", engel, tau=[0.1, 0.25, 0.5, 0.75, 0.9]).plot("fitted")

# %% [markdown]
# ## Ask R
#
# This section needs R, quantreg and rpy2, and is skipped without them. `compare` sends R the raw data and the
# formula, and sets R's answers beside ours.

# %%
if r_bridge.is_available():
    print(r_bridge.compare(fits[0.5]))
else:
    print("Skipped: R is not set up.")

# %% [markdown]
# The numbers are quantreg's, to rounding. The same line checks a time-series model, for which R builds the
# lags itself. quantreg has no HAC errors, and the report says so.

# %%
returns = qr.rq("ret ~ L(ret, 1:2) + L(abs(ret))", datasets.load_sse(), tau=[0.05, 0.95], cov_type="hac")
if r_bridge.is_available():
    report = r_bridge.compare(returns)
    print(report.largest_differences.to_string(na_rep="", float_format="{:.0e}".format))

# %% [markdown]
# Our numbers do differ from R's at one place in Engel's data. Some of its households are identical, and at
# tau = 0.02 quantreg counts a pair of them once on the way to a rank bound. The report tells that from an
# error.

# %%
if r_bridge.is_available():
    report = r_bridge.compare(qr.rq("foodexp ~ income", engel, tau=0.02))
    print(report.table.query("status != 'agrees'")[["quantity", "term", "qreg_ts", "R", "status"]])
    print("ok:", report.ok)

# %% [markdown]
# ## For a co-author without Python
#
# `r_script` writes a script and its data, and needs no R to do so. The script ends like this:

# %%
with tempfile.TemporaryDirectory() as folder:
    code = r_bridge.r_script(fits, folder).read_text()
print(code[code.index("model <-") :])

# %% [markdown]
# ## Conclusion
#
# Of each extra franc, a household at the lower quartile of food spending puts 47 centimes into food, and one
# at the upper quartile 64. Equal slopes are firmly rejected: spending spreads out as income rises.
