"""Kono's simulations: median losses beside separate fits and Bondell's, and the auctions of section 1.1."""

import argparse
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.linear.solver.noncrossing import fit_noncrossing
from qreg_ts.simulation import kono
from qreg_ts.simulation.kono import LEVELS
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.types import Array

CORNERS = pd.DataFrame(product([0.0, 1.0], repeat=4), columns=["z1", "z2", "z3", "z4"])
UNIT = pd.DataFrame({"z": np.linspace(0, 1, 65)})
ESTIMATORS = ["`rq_shape`", "separate", "Bondell", "rearranged"]
DEGREES = [8, 2, 4, 6, 16]
AUCTION_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def with_intercept(frame: pd.DataFrame) -> Array:
    return np.column_stack([np.ones(len(frame)), frame])


def comparators(X: Array, y: pd.Series, points: Array | None) -> tuple[Array, Array]:
    """Return the coefficients of separate fits and of Bondell's, terms by level."""
    sample = Sample(X, y.to_numpy())
    fits = sample.fit_quantiles(LEVELS), fit_noncrossing(sample, LEVELS, points=points)
    separate, joint = (np.column_stack([fit.params for fit in each]) for each in fits)
    return separate, joint


def errors(estimates: list[Array], truth: Array) -> Array:
    return np.sqrt(np.mean((np.array(estimates) - truth) ** 2, axis=1))


def linear(data: pd.DataFrame, support: pd.DataFrame | None, truth: Array) -> Array:
    fit = qr.rq_shape("y ~ .", data, support="data" if support is None else support)
    others = comparators(fit.model.exog, data["y"], None if support is None else with_intercept(support))
    return errors([fit.coef(LEVELS).to_numpy(), *others], truth)


def dgp1(rng: np.random.Generator) -> Array:
    return linear(kono.dgp1(seed=rng), CORNERS, kono.dgp1_coef(LEVELS))


def dgp1_defaults(rng: np.random.Generator) -> Array:
    return linear(kono.dgp1(seed=rng), None, kono.dgp1_coef(LEVELS))


def dgp2(rng: np.random.Generator) -> Array:
    return linear(kono.dgp2(seed=rng), pd.DataFrame({"z": [-1.0, 1.0]}), kono.dgp2_coef(LEVELS))


def dgp3(rng: np.random.Generator) -> Array:
    data = kono.dgp3(seed=rng)
    fit = qr.rq_shape("y ~ z + I(z^2) + I(z^3)", data, [qr.Increasing("z"), qr.Convex("z")], support=UNIT)
    X = fit.model.exog
    separate, joint = (
        X @ each for each in comparators(X, data["y"], np.vander(UNIT["z"], 4, increasing=True))
    )
    estimates = [fit.predict(tau=LEVELS).to_numpy(), separate, joint, np.sort(separate, axis=1)]
    return errors(estimates, kono.dgp3_quantile(data["z"].to_numpy(), LEVELS))


def degrees(rng: np.random.Generator) -> Array:
    """The design of appendix G, which does not give its n."""
    z = rng.uniform(size=100)
    data = pd.DataFrame({"z": z, "y": (1 + z) * (1 + rng.normal(size=100))})
    fits = (qr.rq_shape("y ~ z", data, degree=degree, support="box") for degree in DEGREES)
    return errors([fit.coef(LEVELS).to_numpy() for fit in fits], 1 + ndtri(LEVELS))


def compare(
    name: str,
    trial: Callable[[np.random.Generator], Array],
    args: argparse.Namespace,
    labels: Sequence[str] = ESTIMATORS,
) -> None:
    losses = run_cell(trial, name, args)
    resamples = np.random.default_rng(0).integers(len(losses), size=(400, len(losses)))
    medians, drawn = np.median(losses, axis=0), np.median(losses[resamples], axis=1)
    rows = []
    for k, label in enumerate(labels[: len(medians)]):
        # A comparator's error is that of its gap to ours, which is what the ordering depends on.
        spread = (drawn[:, k] - (drawn[:, 0] if k else 0)).std(axis=0)
        cells = {
            f"{u:g}": f"{value:.3f} ({se:.3f})"
            for u, value, se in zip(LEVELS, medians[k], spread, strict=True)
        }
        rows.append({name: label} | cells)
    print_table(rows)


class Auctions:
    def __init__(self, auctions: int) -> None:
        self.auctions = auctions

    def __call__(self, rng: np.random.Generator) -> Array:
        """Return the errors in the value quantile and in the inverse strategy at z = 0.5, and any fall."""
        data, middle = kono.uniform_auctions(self.auctions, seed=rng), {"z": 0.5}
        fit, truth = qr.first_price("bid ~ z", data), 0.5 + 2 * AUCTION_LEVELS
        values = fit.value_quantile(middle, tau=AUCTION_LEVELS).to_numpy()[0]
        inverse = fit.inverse_bid(middle, 0.5 + AUCTION_LEVELS).to_numpy()
        fall = (
            np.diff(fit.model.exog @ fit.value_coef(np.linspace(0, 1, 201)).to_numpy(), axis=1).min() < -1e-9
        )
        return np.array([values - truth, inverse - truth, np.full(len(truth), fall)])


def main() -> None:
    parser = options(__doc__, samples=1000)
    parser.add_argument("--degrees", action="store_true", help="compare degrees instead, as in appendix G")
    args = parser.parse_args()
    if args.degrees:
        compare("Degree", degrees, args, list(map(str, DEGREES)))
        return
    for name, trial in {
        "DGP1": dgp1,
        "DGP1, observed rows": dgp1_defaults,
        "DGP2": dgp2,
        "DGP3": dgp3,
    }.items():
        compare(name, trial, args)
    rows = []
    for auctions in (107, 2000):
        drawn = run_cell(Auctions(auctions), f"auctions {auctions}", args)
        for k, label in enumerate(["value quantile", "inverse strategy"]):
            bias, rmse = drawn[:, k].mean(axis=0), np.sqrt(np.mean(drawn[:, k] ** 2, axis=0))
            cells = {
                f"{u:g}": f"{b:+.3f} / {r:.3f}" for u, b, r in zip(AUCTION_LEVELS, bias, rmse, strict=True)
            }
            rows.append(
                {
                    "Auctions": auctions,
                    "Bias / RMSE of": label,
                    **cells,
                    "Crossings": int(drawn[:, 2, 0].sum()),
                }
            )
    print_table(rows)


if __name__ == "__main__":
    main()
