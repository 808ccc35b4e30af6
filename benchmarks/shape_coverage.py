"""Coverage of 95% intervals and bands of the quantile process, where the truth is a polynomial."""

import warnings
from functools import partial

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.shape import Bands, PolynomialProcess
from qreg_ts.simulation import kono
from qreg_ts.support.types import Array

LEVELS = [0.1, 0.25, 0.5, 0.75, 0.9]
DENSE = np.linspace(0.05, 0.95, 19)
DRAWS = 99


def hits(low: Array, high: Array, truth: Array) -> Array:
    return (np.asarray(low) <= truth) & (truth <= np.asarray(high))


def by_level(process: PolynomialProcess, truth: Array) -> Array:
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        return np.array(
            [hits(*process[tau].conf_int().to_numpy().T, truth[:, k]) for k, tau in enumerate(LEVELS)]
        )


def sandwich(n: int, degree: int, persistence: float, cov_type: str, rng: np.random.Generator) -> Array:
    data = kono.polynomial(n, persistence=persistence, seed=rng)
    return by_level(
        qr.rq_shape("y ~ z1 + z2", data, degree=degree, cov_type=cov_type), kono.polynomial_coef(LEVELS)
    )


def normal(n: int, rng: np.random.Generator) -> Array:
    return by_level(qr.rq_shape("y ~ .", kono.dgp1(n, seed=rng), support="box"), kono.dgp1_coef(LEVELS))


def auction(auctions: int, degree: int, rng: np.random.Generator) -> Array:
    fit = qr.first_price("bid ~ z", kono.uniform_auctions(auctions, seed=rng), degree=degree)
    return by_level(fit.values, np.array([2 * np.array(LEVELS), np.ones(len(LEVELS))]))


def banded(bands: Bands, truth: Array) -> Array:
    """Return the pointwise hits at each of ``LEVELS``, then the uniform band's."""
    point, band = bands.coef(DENSE), bands.coef(DENSE, uniform=True)
    pointwise, uniform = (
        hits(t["conf_low"], t["conf_high"], truth.ravel()).reshape(truth.shape) for t in (point, band)
    )
    return np.vstack([pointwise.T[np.searchsorted(DENSE + 1e-9, LEVELS)], uniform.all(axis=1)])


def bootstrap(n: int, persistence: float, method: str, rng: np.random.Generator) -> Array:
    fit = qr.rq_shape("y ~ z1 + z2", kono.polynomial(n, persistence=persistence, seed=rng), degree=4)
    return banded(fit.bootstrap(n_boot=DRAWS, method=method, seed=rng), kono.polynomial_coef(DENSE))


def auction_bootstrap(auctions: int, degree: int, rng: np.random.Generator) -> Array:
    fit = qr.first_price("bid ~ z", kono.uniform_auctions(auctions, seed=rng), degree=degree)
    return banded(fit.bootstrap(n_boot=DRAWS, seed=rng).values, np.array([2 * DENSE, np.ones(len(DENSE))]))


SANDWICHES = {
    **{
        f"n = {n}, degree {degree}": partial(sandwich, n, degree, 0.0, "asymptotic")
        for n, degree in [(200, 4), (1000, 4), (200, 8), (1000, 8)]
    },
    "AR(0.5), n = 800, degree 4, `asymptotic`": partial(sandwich, 800, 4, 0.5, "asymptotic"),
    "AR(0.5), n = 800, degree 4, `hac`": partial(sandwich, 800, 4, 0.5, "hac"),
    "DGP1 (not a polynomial), n = 1000, degree 8": partial(normal, 1000),
    "values, 107 auctions, degree 8": partial(auction, 107, 8),
    "values, 1000 auctions, degree 8": partial(auction, 1000, 8),
}
BOOTSTRAPS = {
    "pairs, n = 400, degree 4": partial(bootstrap, 400, 0.0, "pairs"),
    "block, AR(0.5), n = 800, degree 4": partial(bootstrap, 800, 0.5, "block"),
    "values, 107 auctions, degree 4": partial(auction_bootstrap, 107, 4),
}


def main() -> None:
    parser = options(__doc__, samples=1000)
    parser.add_argument("--bootstrap", action="store_true", help=f"study the bands, with {DRAWS} draws each")
    args, rows = parser.parse_args(), []
    for name, trial in (BOOTSTRAPS if args.bootstrap else SANDWICHES).items():
        covered = run_cell(trial, name, args)
        # Averaged over the terms; the Monte Carlo error shown is that of a single term, which is larger.
        cells = dict(zip([*map(str, LEVELS), "uniform"], map(percent, covered.mean(axis=2).T), strict=False))
        rates = 100 * covered[:, : len(LEVELS)].mean(axis=0)
        rows.append({"Design": name, **cells, "Range over terms": f"{rates.min():.1f} to {rates.max():.1f}"})
    print_table(rows)


if __name__ == "__main__":
    main()
