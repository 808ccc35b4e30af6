"""Seeded texts for the parsers: well-formed calls with senseless arguments, and then damaged ones."""

import random

from qreg_ts.formula import functions


def words(*lines: str) -> list[str]:
    return " ".join(lines).split()


COLUMNS = words("y x z v k g h r flag date gappy")
ATOMS = COLUMNS + words(
    "`x` items table nothing np pi T Inf NA NULL TRUE FALSE contr.sum 0 1 2 3 -1 .5 1e308 1e-320 1L",
    "99999999999999999999 'a' 'mid' '' '2020-02-01' 1:3 3:1 [] [1,2] c() c(1,NA) c('a',2) items[0]",
    "table['a'] date.dt.month",
)
CALLS = [*functions.STRUCTURAL, *functions.SUMMARIES]
CALLS += words(
    "log round pmax exp as.numeric Q L lag d diff trend season harmon L d lead F Treatment contr.poly",
    "np.log np.where np.maximum np.cumsum np.clip x.shift x.clip x.rolling g.isin g.map x.fillna x.where",
)
KEYWORDS = words(
    "df knots degree raw k levels labels ref Boundary.knots intercept breaks right period order center",
    "scale probs by length.out base digits constraints extrapolation lower_bound sep x",
)
OPERATORS = words("+ - * / ^ ** : %in% %% // < >= == != & | and")
DEBRIS = [*"()[]{}`'\"\\,.~=|^:+-*/%!#$@;\n\0 _é²٣≤", "%in%", "1", "0", "e", "L(", "I(", "\ud800"]
COEFFICIENTS = words("x z Intercept L(y,1) L(y,1:2) L(y) g g[T.b] C(g) x:z `x` 0 1 2 .5 1e308 1e999 q L(y,9)")


def expression(rng: random.Random, depth: int) -> str:
    choice = rng.random()
    if depth == 0 or choice < 0.2:
        return rng.choice(COLUMNS if rng.random() < 0.4 else ATOMS)
    if choice < 0.4:
        return f"({expression(rng, depth - 1)} {rng.choice(OPERATORS)} {expression(rng, depth - 1)})"
    if choice < 0.45:
        return rng.choice("-!") + expression(rng, depth - 1)
    arguments = [rng.choice(COLUMNS) if rng.random() < 0.6 else expression(rng, depth - 1)]
    for _ in range(rng.choice([0, 0, 1, 1, 1, 2, 3])):
        keyword = f"{rng.choice(KEYWORDS)}=" if rng.random() < 0.3 else ""
        arguments.append(keyword + expression(rng, rng.randrange(depth)))
    return f"{rng.choice(CALLS)}({', '.join(arguments[rng.random() < 0.05 :])})"


def damaged(rng: random.Random, text: str) -> str:
    for _ in range(rng.choice([0, 0, 0, 1, 1, 3])):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice([*DEBRIS, ""]) + text[at + rng.randrange(2) :]
    return text


def formula(seed: int) -> str:
    rng = random.Random(seed)
    right = f"I({expression(rng, 2)})" if rng.random() < 0.3 else expression(rng, rng.randint(1, 3))
    while rng.random() < 0.25:
        right += rng.choice(OPERATORS[:8]) + rng.choice([expression(rng, 1), ".", "1", "0", "g"])
    return damaged(rng, f"{'y' if rng.random() < 0.9 else expression(rng, 2)} ~ {right}")


def condition(seed: int) -> str:
    rng = random.Random(seed)
    return damaged(rng, f"{expression(rng, 1)} {rng.choice(OPERATORS[7:])} {expression(rng, 1)}")


def _arithmetic(rng: random.Random, depth: int) -> str:
    choice = rng.random()
    if depth == 0 or choice < 0.3:
        return rng.choice(COEFFICIENTS)
    if choice < 0.5:
        return f"{rng.choice(['', '-', 'sum', 'exp', 'log', 'sqrt', 'abs'])}({_arithmetic(rng, depth - 1)})"
    return _arithmetic(rng, depth - 1) + rng.choice([*OPERATORS[:6], " "]) + _arithmetic(rng, depth - 1)


def combination(seed: int) -> str:
    rng = random.Random(seed)
    return damaged(rng, _arithmetic(rng, 3))


def hypothesis(seed: int) -> str:
    rng = random.Random(seed)
    text = _arithmetic(rng, 2) + rng.choice(["=", "==", ">=", "<"]) + _arithmetic(rng, 1)
    while rng.random() < 0.3:
        text = (
            rng.choice(["({})", "{}"]).format(text) + rng.choice([",", ";", "=", "<="]) + _arithmetic(rng, 1)
        )
    return damaged(rng, text)
