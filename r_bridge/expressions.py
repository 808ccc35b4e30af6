"""Spell one term of a formula in R.

The code is assembled from numbers, the functions listed here and plain identifiers. Any other name is reached
by its position in the data, so nothing that a user typed is ever parsed by R.
"""

import re
from numbers import Real

from qreg_ts.formula import Design
from qreg_ts.formula.evaluation import DIFFERENCES, LAGS
from qreg_ts.formula.syntax import COMPARISONS, Node
from qreg_ts.formula.values import Labels, from_series
from r_bridge.script import r_number

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_.]*")
_RESERVED = re.compile(r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?")
# Dots are R's variable arguments, and model frames keep their own columns under names such as "(weights)".
_SPECIAL = re.compile(r"\.*|\.\.\d+|\(\w+\)|.*[\x00\r].*|.{200,}", re.DOTALL)
_CONSTANTS = {"TRUE": "TRUE", "True": "TRUE", "T": "TRUE", "FALSE": "FALSE", "False": "FALSE", "F": "FALSE"}
_CONSTANTS |= {"pi": "pi", "np.pi": "pi"}
_ARITHMETIC = {"+": " + ", "-": " - ", "*": " * ", "/": " / ", "^": "^", "%": " %% ", "//": " %/% ", ":": ":"}

_SHARED_WITH_NUMPY = ["exp", "expm1", "log", "log10", "log2", "log1p", "sqrt", "abs", "sign", "floor"]
_SHARED_WITH_NUMPY += ["trunc", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
#: How R spells each function of one argument.
_UNARY = {
    **{prefix + name: name + "({})" for name in _SHARED_WITH_NUMPY for prefix in ("", "np.")},
    **{name: name + "({})" for name in ("asin", "acos", "atan", "asinh", "ceiling", "round", "I")},
    **{name: name + "({}, na.rm = TRUE)" for name in ("mean", "median", "min", "max", "sum", "sd", "var")},
    **dict.fromkeys(("C", "factor", "as.factor"), "factor({})"),
    "as.numeric": "as.numeric({})",
    "as.integer": "trunc({})",
    "is.na": "as.numeric(is.na({}))",
    "center": "c(scale({}, scale = FALSE))",
    "scale": "c(scale({}))",
}
#: Functions with R's name and meaning: how many arguments they take by position, and which by keyword.
_VARIADIC = {
    "log": (2, {"base"}),
    "pmin": (99, set()),
    "pmax": (99, set()),
    "ifelse": (3, set()),
    "c": (99, set()),
    "poly": (2, {"degree", "raw"}),
    "bs": (2, {"df", "knots", "degree", "intercept"}),
}


class UntranslatableError(Exception):
    """R cannot build this design from the raw data. The message says why."""


def can_name_a_column(name: str) -> bool:
    """Tell whether R's model frames can hold a variable of this name."""
    return not _SPECIAL.fullmatch(name)


def symbol(name: str, position: int) -> str:
    """Refer to the data's column at ``position``, from 0. An unusual name needs R's ``bquote``."""
    is_plain = _IDENTIFIER.fullmatch(name) and not _RESERVED.fullmatch(name)
    return name if is_plain else f".(column({position + 1}))"


class Speller:
    """Spells the terms of one design, and keeps track of the ``columns`` and ``helpers`` that they use."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.columns: list[str] = []
        self.helpers: set[str] = set()

    def term(self, node: Node) -> str:
        """Spell a whole term, in which arithmetic must not be taken for the formula's own operators."""
        code = self.expression(node, whole=True)
        return f"I({code})" if _is_arithmetic(node) else code

    def expression(self, node: Node, whole: bool = False) -> str:
        """Spell a piece of a term. Only a ``whole`` term may give several columns."""
        if node.kind == "name":
            return self._name(node.value)
        if node.kind == "constant" and not isinstance(node.value, str):
            return r_number(node.value)
        if node.kind == "vector":
            return f"c({', '.join(map(self.expression, node.children))})"
        if node.kind == "operator" and node.value != "%in%":
            return self._operator(node)
        if node.function and (code := self._call(node, node.function, whole)):
            return code
        raise UntranslatableError(f"{node.text} has no exact counterpart in R")

    def _name(self, name: str) -> str:
        borrowed = self._design.encoder.memory.borrowed
        if name in borrowed:
            if isinstance(borrowed[name], Real):
                return f"({r_number(borrowed[name])})"
        elif name in self._design.data.columns:
            if not can_name_a_column(name):
                raise UntranslatableError(f"R cannot have a variable named {name!r}")
            if name not in self.columns:
                self.columns.append(name)
            return symbol(name, self.columns.index(name))
        elif name in _CONSTANTS:
            return _CONSTANTS[name]
        raise UntranslatableError(f"{name} is a Python object")

    def _operator(self, node: Node) -> str:
        operands = [
            f"({self.expression(child)})" if _is_arithmetic(child) else self.expression(child)
            for child in node.children
        ]
        # R would code a logical as a factor, and lets `NA & FALSE` be known. Here both are as in qreg_ts.
        if node.value in COMPARISONS:
            if any(self._is_categorical(child) for child in node.children):
                raise UntranslatableError(f"{node.text} compares categories")
            return f"as.numeric({operands[0]} {node.value} {operands[1]})"
        if node.value in ("&", "|"):
            return f"{'pmin' if node.value == '&' else 'pmax'}({operands[0]} != 0, {operands[1]} != 0)"
        if node.value == "!":
            return f"as.numeric(!{operands[0]})"
        return node.value + operands[0] if len(operands) == 1 else _ARITHMETIC[node.value].join(operands)

    def _call(self, node: Node, name: str, whole: bool) -> str | None:
        keywords, arguments = node.value, node.children[1:]
        if name == "Q" and arguments[0].kind == "constant":
            return self._name(arguments[0].value)
        if name == "trend" and not arguments:
            self.helpers.add("trend")
            return "trend()"
        if name in (*LAGS, *DIFFERENCES):
            if not whole and len(self._design.encoder.memory.states[node.text]) > 1:
                return None
            function = "L" if name in LAGS else "d"
            self.helpers |= {"L", function}
            return f"{function}({', '.join(map(self.expression, arguments))})"
        if name in ("rowSums", "rowMeans") and keywords == (None,):
            return f"{name}(as.matrix({self.expression(arguments[0], whole=True)}))"
        if name in _UNARY and keywords == (None,):
            return _UNARY[name].format(self.expression(arguments[0]))
        positions, allowed = _VARIADIC.get(name, (-1, set()))
        if keywords.count(None) > positions or not set(keywords) <= {None, *allowed}:
            return None
        if name in ("poly", "bs") and not whole:
            return None
        codes = [self.expression(argument) for argument in arguments]
        if name == "poly" and self._may_be_missing(arguments[0]):
            raise UntranslatableError(f"R's poly() refuses the missing values in {node.text}")
        if name == "bs":
            self.helpers.add("bs")
        spelled = (f"{key} = {code}" if key else code for key, code in zip(keywords, codes, strict=True))
        return f"{name}({', '.join(spelled)})"

    def _is_categorical(self, node: Node) -> bool:
        if node.function in ("C", "factor", "as.factor"):
            return True
        if node.kind == "name" and node.value in self.columns:
            return isinstance(from_series(self._design.data[node.value], node.value), Labels)
        return node.function in (*LAGS, "I", "ifelse") and any(map(self._is_categorical, node.children[1:]))

    def _may_be_missing(self, node: Node) -> bool:
        if node.function in (*LAGS, *DIFFERENCES):
            return True
        if node.kind == "name" and node.value in self.columns:
            return bool(self._design.data[node.value].isna().any())
        return any(map(self._may_be_missing, node.children))


def _is_arithmetic(node: Node) -> bool:
    return node.kind == "operator" and node.value in _ARITHMETIC
