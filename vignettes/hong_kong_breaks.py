# %% [markdown]
# # Did the effect of pollution change during 1995?
#
# Wu and Zhou (2018) regress Hong Kong's daily hospital admissions on three pollutants, and ask whether the
# coefficients held still through 1995. The pollutants' own means and variances drift over the year, which a
# classical test can mistake for a break.
#
# ## The mean

# %%
import pandas as pd

import qreg_ts as qr
from qreg_ts import datasets

data = datasets.load_hong_kong().loc["1995"]
formula = "admissions ~ so2 + no2 + dust"
mean = qr.mreg(formula, data, loss=qr.LeastSquares()).break_test(block_size=20, n_boot=10_000, seed=0)
print(mean.summary())
figure = mean.plot()

# %% [markdown]
# The statistic is the paper's, 10,464.35. Its critical values, 10,533 and 11,974, differ from ours only by
# the bootstrap's noise. The process peaks at the start of June and stays under the line.
#
# ## The quantiles

# %%
published = {0.2: 61.27, 0.3: 79.74, 0.4: 85.53, 0.5: 81.84, 0.6: 74.52, 0.7: 78.0, 0.8: 70.27}
process = qr.rq(formula, data, tau=list(published))
rows = {}
for fit in process:
    test, classical = fit.break_test(seed=0), fit.break_test(method="sq")
    rows[fit.tau] = {
        "paper": published[fit.tau],
        "sign scores": fit.break_test(scores="sign", seed=0).statistic,
        "dual scores": test.statistic,
        "block": test.block_size,
        "p-value": test.pvalue,
        "standardised": test.standardized.pvalue,
        "peak": test.location.date(),
        "SQ": classical.statistic,
        "SQ p-value": classical.pvalue,
    }
print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())

# %% [markdown]
# With sign scores we match the paper at four quantiles. At the other three its numbers depend on how rounding
# signed the four residuals that are zero. Dual scores, our default, have no such ambiguity. The paper's SQ
# statistics, all above 5, match no root of X'X that we know.
#
# The warnings come from tau = 0.7 and 0.8. The paper's statistic gives most weight to the pollutants' common
# level. The standardised one weighs every direction alike, and rejects there at 5%.
#
# Seven tests invite picking the smallest p-value. One joint test does not.

# %%
joint = process.break_test(seed=0)
print(joint)
print(process.break_test(standardize=True, seed=0))
figure = joint.plot()

# %% [markdown]
# ## Conclusion
#
# As in the paper, its statistic finds a change in the low quantiles, around the middle of the year, and none
# in the mean or the high quantiles. Our automatic blocks are longer than the paper's, which run from 7 to
# 17 days, so tau = 0.3 is significant only at 10%. The contrast between low and high rests on the
# regressors' units, though: the standardised test and SQ both point to the high quantiles too. Taken
# together, the quantiles do not reject at 5% under either statistic.
