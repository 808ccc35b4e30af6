"""A seeded generator of formulas that are valid R, and the table that they are about."""

import numpy as np
import pandas as pd

NUMBERS = [
    "x",
    "z",
    "v",
    "log(z)",
    "I(x^3)",
    "I(1/(1 + v^2))",
    "I(-x^2 + z %% 2)",
    "pmax(v, 0)",
    "scale(p)",
    "ifelse(x > 0, sqrt(x), 0)",
    "I(z * (g %in% c('a', 'c')))",
    "I((p - mean(p))^2)",
    "round(p, 1)",
]
BASES = [
    "poly(z, 2)",
    "poly(v, degree=2, raw=TRUE)",
    "poly(x, z, degree=2)",
    "bs(z, df=4)",
    "bs(z, knots=c(3, 2))",
    "bs(z, knots=3, degree=1)",
    "bs(z, 3, degree=2, Boundary.knots=c(0, 6))",
    "bs(z, df=4, Boundary.knots=c(1.5, 4.5))",
    "ns(z)",
    "ns(v, 2)",
    "ns(z, knots=quantile(z, c(.25, .75)))",
    "ns(z, knots=c(4, 2))",
    "ns(z, df=3, Boundary.knots=c(2, 4.5))",
    "ns(p, knots=seq(2, 4, by=2), Boundary.knots=range(p))",
    "cbind(x, v)",
]
FACTORS = [
    "g",
    "h",
    "r",
    "factor(k)",
    "relevel(factor(g), ref='b')",
    "factor(g, labels=c('u', 'w', 'u'))",
    "factor(k, levels=c(3, 1, 2))",
    "cut(p, 3)",
    "cut(z, c(0, 2.5, Inf), right=FALSE)",
    "cut(p, quantile(p, c(0, .5, 1)), include.lowest=TRUE)",
    "ifelse(z > 3, 'hi', 'lo')",
    "interaction(h, k > 1)",
    "C(factor(k), contr.sum)",
]
LOGICALS = ["flag", "I(x > 0)", "I(r >= 'mid')", "I(k != 2 & z > 2)", "I(k %in% 2:3 | !flag)"]


def table(rows: int = 300) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["y", "x", "v"])
    frame["z"], frame["p"] = rng.uniform(1, 5, (2, rows))
    frame["k"], frame["flag"] = rng.integers(1, 4, rows), rng.random(rows) < 0.5
    frame["g"], frame["h"] = rng.choice(list("abc"), rows), rng.choice(["no", "yes"], rows)
    frame["r"] = pd.Categorical(
        rng.choice(["low", "mid", "high"], rows), ["low", "mid", "high"], ordered=True
    )
    frame.loc[[3, 50], "y"] = np.nan
    return frame


def random_terms(seed: int) -> str:
    """Return a right-hand side in which a few variables meet one another several times."""
    rng = np.random.default_rng(seed)
    kinds = [NUMBERS, BASES, FACTORS, LOGICALS]
    variables = [rng.choice(kinds[k]) for k in rng.choice(4, 4, p=[0.3, 0.2, 0.4, 0.1])]

    def terms(depth: int) -> str:
        if depth == 0 or rng.random() < 0.2:
            return str(rng.choice(variables))
        symbol = rng.choice(
            [" + ", " - ", ":", " * ", " / ", " %in% ", "^"], p=np.array([6, 1, 3, 3, 2, 2, 1]) / 18
        )
        if symbol == "^":
            return f"({terms(depth - 1)} + {terms(0)} + {terms(0)})^{rng.integers(2, 4)}"
        text = f"{terms(depth - 1)}{symbol}{terms(depth - 1)}"
        return f"({text})" if rng.random() < 0.5 else text

    return rng.choice(["{}", "{}", "{}", "0 + {}", "{} - 1", "-1 + {}", "{} + 0", "1 + {}"]).format(terms(3))
