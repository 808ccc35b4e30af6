"""How well each rule chooses a lasso's penalty: the terms that it finds, and its loss on later rows."""

import warnings
from functools import partial

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from benchmarks.tail_designs import ar1
from qreg_ts.support.types import Array

ROWS, LATER = 200, 500
SLOPES = np.array([1.5, -1.0, 0.5])
RULES = {
    "BIC": {},
    "pivotal": {"select": "pivotal"},
    "cross-validation": {"select": "cv"},
    "adaptive, cross-validation": {"select": "cv", "adaptive": True},
}


def trial(p: int, tau: float, rng: np.random.Generator) -> Array:
    warnings.simplefilter("ignore", qr.QregWarning)
    n = ROWS + LATER
    X = np.column_stack([ar1(rng, n, 0.5) for _ in range(p)]) + 0.5 * ar1(rng, n, 0.5)[:, None]
    errors, loss = ar1(rng, n, 0.3), qr.Quantile(tau)
    y = X[:, :3] @ SLOPES + errors
    data = {f"x{j}": X[:ROWS, j] for j in range(p)} | {"y": y[:ROWS]}

    def later_loss(params: Array) -> float:
        return loss.rho(y[ROWS:] - params[0] - X[ROWS:, : len(params) - 1] @ params[1:]).mean()

    oracle, found = later_loss(qr.rq("y ~ x0 + x1 + x2", data, tau).params.to_numpy()), []
    for settings in RULES.values():
        fit = qr.rq_lasso("y ~ .", data, tau, seed=rng, **settings)
        params, refitted = fit.params.to_numpy(), fit.refit().params.to_numpy()
        counts = [np.count_nonzero(params[1:4]), np.count_nonzero(params[4:])]
        found.append([*counts, later_loss(params) / oracle, later_loss(refitted) / oracle])
    return np.array(found)


def main() -> None:
    args = options(__doc__, samples=100).parse_args()
    for p in (20, 300):
        rows = []
        for tau in (0.5, 0.05):
            means = run_cell(partial(trial, p, tau), f"lasso {p} {tau}", args).mean(axis=0)
            for rule, values in zip(RULES, means, strict=True):
                cells = zip(["True terms", "False terms", "Loss", "After `refit`"], values, strict=True)
                rows.append({"p": p, "tau": tau, "Rule": rule} | {name: f"{v:.2f}" for name, v in cells})
        print_table(rows)


if __name__ == "__main__":
    main()
