# %% [markdown]
# # Timber auctions: what are the tracts worth to the bidders?
#
# In a first-price sealed-bid auction, a bidder who bids their value gains nothing by winning, so everyone
# bids less. How much less? With I symmetric bidders and independent private values, the quantiles of the
# values follow from those of the bids:
#
#     value(u) = bid(u) + u bid'(u) / (I - 1).
#
# Both must rise with u, or they describe no distribution and no equilibrium. Kono (2025) imposes that
# while fitting. We apply the method to the US Forest Service's two-bidder sales of 1979.
#
# **Our numbers are not the paper's.** It uses Lu and Perrigne's 107 two-bidder auctions, which we cannot
# ship. Ours is a larger, uncleaned extract of the Forest Service's records, compiled by Philip Haile, and
# its source does not state the unit of money. We therefore measure bids and appraisals per unit of volume
# and relative to the median appraisal.

# %%
import numpy as np

import qreg_ts as qr
from qreg_ts import datasets

timber = datasets.load_timber(bidders=2, years=1979)
unit = (timber["appraisal"] / timber["volume"]).median()
timber = timber.assign(
    price=timber["bid"] / timber["volume"] / unit, appraised=timber["appraisal"] / timber["volume"] / unit
)
print(timber[["price", "appraised", "volume"]].describe().round(2))

# %% [markdown]
# ## Separate quantile regressions cross
#
# The values need the derivative of the bid quantiles in u. Separate fits cannot give it: even on a grid
# of 19 levels they fall somewhere for many of the auctions.

# %%
formula = "price ~ log(volume) + appraised"
separate = qr.rq(formula, timber, tau=np.arange(1, 20) / 20)
crossed = timber.loc[separate.crossings().index, "auction"].nunique()
print(f"Separate fits cross in {crossed} of the {timber['auction'].nunique()} auctions.")

# %% [markdown]
# ## Bids and values, fitted together
#
# `first_price` makes each coefficient a polynomial in u, here with the paper's eight terms. Restrictions
# bind in this sample, so we take the intervals from resamples of whole auctions, each refitted under them.

# %%
fit = qr.first_price(formula, timber, auction="auction", degree=8)
print(fit.restrictions.round(2))

bands = fit.bootstrap(n_boot=199, seed=0)
print(bands.summary(alpha=0.1))

# %% [markdown]
# The next two figures correspond to the paper's figures 10 and 11, with 90% pointwise bands. The
# constrained bid coefficients follow the separate fits and smooth them. The paper also draws Gimenes and
# Guerre's local polynomial estimator, which this package does not have.

# %%
figure = bands.plot("bids", alpha=0.1)

# %%
figure = bands.plot("values", alpha=0.1)

# %% [markdown]
# ## Shading in a typical auction
#
# Take a tract of median volume and median appraisal. The figure corresponds to the paper's figure 12.

# %%
typical = {"volume": timber["volume"].median(), "appraised": 1.0}
levels = [0.1, 0.25, 0.5, 0.75, 0.9]
table = bands.shading(typical, tau=levels, alpha=0.1).set_index("tau")[["estimate", "conf_low", "conf_high"]]
table = table.rename(columns={"estimate": "shading"})
table.insert(0, "bid", fit.bid_quantile(typical, tau=levels).iloc[0])
table.insert(1, "value", fit.value_quantile(typical, tau=levels).iloc[0])
table["share of value"] = fit.shading(typical, tau=levels, relative=True).iloc[0]
print(table.round(2))

figure = bands.plot("strategy", data=typical, alpha=0.1)

# %% [markdown]
# ## Does the degree matter?

# %%
for degree in (4, 8, 12):
    shares = qr.first_price(formula, timber, degree=degree).shading(typical, tau=levels, relative=True)
    print(f"degree {degree:2d}: shading as a share of value", shares.iloc[0].round(2).tolist())

# %% [markdown]
# ## Conclusion
#
# Half of the bids for a typical tract are within 12% of its appraisal. The median bidder shades by about a
# fifth of their value at every degree that we tried. Shading is slight among weak bidders and large among
# strong ones: with a single rival who probably bids near the appraisal, a high value calls for only a modest
# premium.
#
# Treat the top of the value distribution with caution. It rests on the slope of the bid quantiles in a long,
# thin tail, and it moves with the degree. Any feature of a tract that the bidders see and we do not is
# also counted as private value here, which overstates the shading.
