# %% [markdown]
# # A production function that rises with its inputs
#
# Appendix H of Kono (2025) fits quantile production functions to 43 Japanese prefectures. The level u is
# a producer's rank in productivity, so output must rise with u, and with each input. On so few rows,
# separate quantile regressions do neither.
#
# **The data here is simulated.** We do not have the paper's sample, and this page says nothing about any
# real industry. In return we know the truth: a Cobb-Douglas technology whose elasticity of labour falls
# from 0.9 to 0.5 as u rises, while that of capital rises from 0.1 to 0.5. Inputs are independent of
# productivity. In real data they seldom are, and neither estimator corrects for that.

# %%
import numpy as np
import pandas as pd
from matplotlib import pyplot

import qreg_ts as qr
from qreg_ts.simulation import kono

regions = kono.production(43, seed=0)
levels = [0.1, 0.3, 0.5, 0.7, 0.9]
rising = qr.Increasing("labour", "capital")

# %% [markdown]
# ## Cobb-Douglas
#
# The coefficients are the elasticities of output.

# %%
cobb_douglas = "log(output) ~ log(labour) + log(capital)"
separate = qr.rq(cobb_douglas, regions, tau=levels)
joint = qr.rq_shape(cobb_douglas, regions, shapes=rising, degree=4)
truth = pd.DataFrame(kono.production_coef(levels), separate.params.index, levels)
tables = {"truth": truth, "separate": separate.params, "constrained": joint.coef(levels)}
print(pd.concat({name: table.iloc[1:] for name, table in tables.items()}).round(2))
print("Separate fits cross in", separate.crossings().index.nunique(), "of the 43 regions.")

# %% [markdown]
# ## Third-order translog
#
# Ten terms let the elasticities vary with the inputs. The restriction is stated in the raw variables, so
# it is the same line as before. We impose it on a band around the data, where we mean to draw the fit.

# %%
translog = (
    "log(output) ~ poly(log(labour), 3) + poly(log(capital), 3) + log(labour):log(capital)"
    " + I(log(labour)^2 * log(capital)) + I(log(labour) * log(capital)^2)"
)
size, intensity = np.meshgrid(np.linspace(-2.4, 2, 23), np.linspace(-0.8, 0.8, 9))
band = pd.DataFrame({"labour": np.exp(size).ravel(), "capital": np.exp(size + intensity).ravel()})

separate = qr.rq(translog, regions, tau=levels)
joint = qr.rq_shape(translog, regions, shapes=rising, degree=4, support=band)
surfaces = {"Separate": separate.predict(band), "Constrained": joint.predict(band, tau=levels)}

# %% [markdown]
# The isoquants correspond to the paper's figures 19 and 20. Where one slopes upwards, more of an input
# gives less output.

# %%
figure, axes = pyplot.subplots(2, 3, figsize=(10, 6.5), sharex=True, sharey=True, layout="constrained")
for row, (name, surface) in zip(axes, surfaces.items(), strict=True):
    for panel, tau in zip(row, (0.1, 0.5, 0.9), strict=True):
        height = surface[tau].to_numpy().reshape(size.shape)
        lines = panel.contour(size, size + intensity, height, np.arange(-2.5, 2.6, 0.5), linewidths=1)
        panel.plot(np.log(regions["labour"]), np.log(regions["capital"]), ".", color="0.5", markersize=3)
        panel.set(title=f"{name}, τ = {tau}", xlabel="log labour", ylabel="log capital")
        panel.label_outer()
figure.colorbar(lines, ax=axes, label="log output")

# %%
true_surface = np.column_stack([np.ones(len(band)), np.log(band)]) @ kono.production_coef(levels)
for name, surface in surfaces.items():
    by_capital = np.diff(surface.to_numpy().reshape(*size.shape, -1), axis=0)
    falls, crosses = (by_capital < -1e-3).mean(), (np.diff(surface, axis=1) < 0).any(axis=1).mean()
    error = np.sqrt(np.mean((surface.to_numpy() - true_surface) ** 2))
    print(f"{name:12} falls with capital: {falls:4.0%}   crosses: {crosses:4.0%}   RMSE: {error:.2f}")

# %% [markdown]
# ## Beyond the support
#
# The restrictions hold where they were imposed. A region with far more capital per worker than any in the
# band gets a prediction, and a warning.

# %%
print(joint.predict({"labour": 0.5, "capital": 5.0}, tau=levels).round(2))

# %% [markdown]
# ## Conclusion
#
# The restrictions rule out fits that no technology could produce. They add no data: with 43 rows the
# elasticities stay imprecise, and the translog has too many unknowns for any standard error. This is one
# sample; the [replication page](../docs/replication/shape.md#accuracy) compares the estimators over many.
