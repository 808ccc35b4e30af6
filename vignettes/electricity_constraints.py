# %% [markdown]
# # Electricity demand under sign constraints
#
# For how long does a hot day raise Victoria's demand for electricity, on low-demand and on high-demand
# days? We know some signs in advance: heating and cooling can only raise demand, and holidays
# and weekends can only lower it. Imposing them makes the tests one-sided, and changes their null law.
#
# ## The model

# %%
import pandas as pd

import qreg_ts as qr
from qreg_ts import datasets

data = datasets.load_electricity().assign(
    cooling=lambda d: (d.temperature - 18).clip(lower=0),
    heating=lambda d: (18 - d.temperature).clip(lower=0),
    weekend=lambda d: d.index.day_of_week >= 5,
)
formula = "I(100 * log(demand)) ~ L(cooling, 0:3) + L(heating, 0:1) + weekend + holiday"
rules = [f"L(cooling, {k}) >= 0" for k in range(4)] + [f"L(heating, {k}) >= 0" for k in range(2)]
rules += ["weekend <= 0", "holiday <= 0"]
process = qr.rq(formula, data, tau=[k / 10 for k in range(1, 10)], constraints=rules, seed=0)
print(process[0.5].summary())

# %% [markdown]
# The response is in log points, so the coefficients read as percent. Does the heat of one, two or three days
# ago still matter today?

# %%
tests = {
    (term, method or "default"): {
        tau: process[tau].test(f"{term} = 0", method=method).pvalue for tau in (0.1, 0.5, 0.9)
    }
    for term in ("L(cooling, 1)", "L(cooling, 2)", "L(cooling, 3)")
    for method in (None, "lr", "rank")
}
print(pd.DataFrame(tests).round(3).to_string())
figure = process.plot(terms=[f"L(cooling, {k})" for k in range(4)])

# %% [markdown]
# ## Sun and Zhou's sample
#
# The paper uses 2015-2019, with prices, and constrains the price elasticity to be at most zero. It asks
# whether school days raise demand. **This section needs a download**, and is skipped unless the file is on
# disk: `datasets.load_electricity("2015-2020")` fetches it.

# %%
if datasets.is_available("electricity", period="2015-2020"):
    later = datasets.load_electricity("2015-2020").loc[:"2019"]
    weather = "temperature + I(temperature^2) + solar_exposure + I(solar_exposure^2)"
    model, levels = f"log(demand) ~ log(price) + {weather} + school_day", [0.1, 0.5, 0.9]
    bounded = qr.rq(model, later, levels, constraints="log(price) <= 0", seed=0)
    free = qr.rq(model, later, levels, cov_type="multiplier", seed=0)
    table = {
        ("price", "binds"): [fit.constraints["binding"].item() for fit in bounded],
        ("school day", "ours"): bounded.params.loc["school_day"],
        ("school day", "paper"): [0.0333, 0.0338, 0.0173],
    }
    for method in (None, "lr", "rank"):
        for name, fits in [("bounded", bounded), ("free", free)]:
            table[method or "default", name] = [
                fit.test("school_day = 0", method=method).pvalue for fit in fits
            ]
    print(pd.DataFrame(table, levels).round(4).to_string())
else:
    print("Skipped: the 2015-2020 data is not on disk.")

# %% [markdown]
# The last six columns are p-values, with the constraint and without it. The paper's Table 2 has:
#
# | tau | LR, bounded | LR, free | rank, bounded | rank, free |
# | --- | --- | --- | --- | --- |
# | 0.1 | 0.010 | 0.122 | 0.027 | 0.040 |
# | 0.5 | < 0.001 | 0.007 | < 0.001 | < 0.001 |
# | 0.9 | 0.030 | 0.031 | 0.041 | 0.037 |
#
# The paper does not say which temperature it used. We take the mean of the day's minimum and maximum, which
# comes closest; that is the likely cause of the small differences in the coefficient. As in the paper, the
# constraint lowers the p-values. Ours are smaller, and without the constraint the likelihood ratio still
# rejects at tau = 0.1, where the paper's does not.
#
# ## Conclusion
#
# A degree of heat above 18 C adds about 2.5% to median demand on the day and 0.4% on the next. At the median
# the effect is then spent, and the constraint on the third lag binds. On the highest-demand days there are
# signs that it lasts up to three days. In the paper's sample, school days add about 3% to demand at the low
# and middle quantiles, and half as much at the top.
