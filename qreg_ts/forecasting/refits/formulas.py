"""A formula that is fitted to many windows, perhaps later or in another process."""

from collections.abc import Callable
from itertools import pairwise

import pandas as pd

from qreg_ts.formula.evaluation import Memory
from qreg_ts.formula.scanning import tokenize, unquote
from qreg_ts.formula.terms import split_formula
from qreg_ts.linear import QuantileProcess, rq
from qreg_ts.support.caller import caller_namespace, with_names


class FormulaFit:
    """Calls :func:`rq` with the names that the user's line could see when this was made."""

    def __init__(self, formula: str, data: pd.DataFrame, taus: list[float]) -> None:
        self.formula, self.taus, visible = formula, taus, caller_namespace()
        found = {
            name: visible[name] for name in _words(formula) if name in visible and name not in data.columns
        }
        # A memory can pickle modules and lambdas.
        self._names = Memory(
            True, borrowed={k: v for k, v in found.items() if not isinstance(v, pd.DataFrame)}
        )

    def __call__(self, table: pd.DataFrame, **options: object) -> QuantileProcess:
        fit: Callable[..., QuantileProcess] = rq
        with with_names(self._names.borrowed):
            return fit(self.formula, table, self.taus, **options)


def variables(formula: str, data: pd.DataFrame) -> set[str]:
    """Return the columns that a formula may read."""
    words = _words(formula)
    return {name for name in data.columns if name in words or "." in words}


def _words(formula: str) -> set[str]:
    """Return everything in a formula that may be a name, but not the keywords of arguments."""
    words = set()
    for side in split_formula(formula):
        texts = [unquote(token.text) if token.kind == "quoted" else token.text for token in tokenize(side)]
        words |= {text for text, following in pairwise([*texts, ""]) if following != "="}
    return words | {word.partition(".")[0] for word in words}
