"""The known functions that are applied to an index."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import normal_kernel
from qreg_ts.support.stored_code import dump_code, load_code
from qreg_ts.support.types import Array

Function = Callable[[Array], Any]

# Where a link's symmetry and homogeneity are examined: wide, and on no round number, where kinks sit.
_PROBE = np.geomspace(1.37e-6, 1.37e9, 61)
_MODERATE = np.array([-2.71, -1.13, -0.37, 0.23, 0.61, 1.49, 3.17])


class Link:
    """One or several known functions of an index, each with its own coefficient gamma.

    Parameters
    ----------
    function : callable or list of callables
        Each maps an array of index values to an array of the same shape. Several share one index.
    derivative : callable or list of callables, optional
        Their derivatives, which are checked against the functions. By default, central differences.
    name : str, optional
        What summaries call the link.

    Notes
    -----
    A direction's first entry is positive. That costs nothing if each function is even or odd, which is
    detected. For any other link it is a restriction, so put first a regressor that raises the index.

    Examples
    --------
    >>> Link(np.tanh, lambda u: 1 / np.cosh(u) ** 2)
    Link('tanh')
    """

    def __init__(
        self,
        function: Function | Sequence[Function],
        derivative: Function | Sequence[Function] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        self._functions = _callables(function, "function")
        self._derivatives = None if derivative is None else _callables(derivative, "derivative")
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be a string, not {name!r}.")
        own = [getattr(each, "__name__", "<lambda>") for each in self._functions]
        self.name = name or ("custom" if "<lambda>" in own else ", ".join(own))
        self._check()

    def __repr__(self) -> str:
        return f"Link({self.name!r})"

    def __len__(self) -> int:
        return len(self._functions)

    def __reduce__(self) -> tuple[Any, ...]:
        if BUILT_IN.get(self.name) is self:
            return _built_in, (self.name,)
        return _restore, (dump_code((self._functions, self._derivatives)), self.name)

    def _values(self, index: Array) -> Array:
        return _apply(self._functions, index)

    def _slopes(self, index: Array) -> Array:
        return _apply(self._derivatives, index) if self._derivatives else self._differences(index)

    def _differences(self, index: Array) -> Array:
        size = np.abs(index)
        known = size[np.isfinite(size)]
        step = 1e-6 * (size + (min(known.mean(), 1.0) if known.any() else 1.0))
        with np.errstate(all="ignore"):
            return (self._values(index + step) - self._values(index - step)) / (2 * step[:, None])

    @cached_property
    def _is_identity(self) -> bool:
        probe = np.append(_PROBE, -_PROBE)
        return len(self) == 1 and bool((self._values(probe)[:, 0] == probe).all())

    @cached_property
    def _is_symmetric(self) -> bool:
        right, left = self._values(_PROBE), self._values(-_PROBE)
        return bool((_agree(right, left).all(axis=0) | _agree(right, -left).all(axis=0)).all())

    @cached_property
    def _is_homogeneous(self) -> bool:
        # The probe is geometric, so along it a homogeneous function grows by a constant factor.
        values = np.hstack([self._values(_PROBE), self._values(-_PROBE)])
        with np.errstate(all="ignore"):
            return bool(
                np.isfinite(values).all() and _agree(values[2:] * values[:-2], values[1:-1] ** 2).all()
            )

    @cached_property
    def _is_integrable(self) -> bool:
        near, far = self._values(np.append(_PROBE, -_PROBE)), self._values(np.array([-1e9, 1e9]))
        return bool(np.isfinite(near).all() and (1e9 * np.abs(far) < 1e-3 * np.abs(near).max(axis=0)).all())

    def _check(self) -> None:
        if self._derivatives and len(self._derivatives) != len(self):
            raise InputError(f"Link has {len(self)} functions but {len(self._derivatives)} derivatives.")
        for each in (*self._functions, *(self._derivatives or ())):
            try:
                with np.errstate(all="ignore"):
                    result = np.asarray(each(_MODERATE.copy()), dtype=float)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"A Link's function must accept an array, as np.exp does; this one raised {error!r}."
                ) from error
            if result.shape != _MODERATE.shape and (result.ndim or each in self._functions):
                raise InputError(
                    f"A Link's function must return one value per index value, not shape {result.shape}. "
                    "Give several functions as a list."
                )
        # A wrong derivative would give wrong standard errors and no other sign.
        given, measured = self._slopes(_MODERATE), self._differences(_MODERATE)
        with np.errstate(all="ignore"):
            slack = 1e-4 * np.abs(measured) + 1e-7 * (np.abs(self._values(_MODERATE)) + 1e-3)
            wrong = np.argwhere(np.abs(given - measured) > slack)
        if wrong.size:
            row, column = wrong[0]
            raise InputError(
                f"The Link's derivative is {given[row, column]:.6g} at {_MODERATE[row]}, where its function "
                f"has slope {measured[row, column]:.6g}. Correct the derivative, or leave it out."
            )


def _callables(given: Any, name: str) -> tuple[Function, ...]:
    functions = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not functions or not all(map(callable, functions)):
        raise InputError(f"Link's {name} must be a callable or a list of callables, not {given!r}.")
    return functions


def _apply(functions: Sequence[Function], index: Array) -> Array:
    columns = np.empty((len(index), len(functions)))
    with np.errstate(all="ignore"):
        for k, function in enumerate(functions):
            columns[:, k] = function(index.copy())
    return columns


def _agree(one: Array, other: Array) -> Array:
    return np.isclose(one, other, rtol=1e-9, atol=0, equal_nan=True)


def _built_in(name: str) -> Link:
    return BUILT_IN[name]


def _restore(functions: tuple[str, bytes] | bytes, name: str) -> Link:
    # Release 0.1.0 stored this module's lambdas as bytecode, which only one version of Python can run.
    if isinstance(functions, bytes) and name in BUILT_IN and __name__.encode() in functions:
        return BUILT_IN[name]
    return Link(*load_code(functions), name=name)


def _bell(u: Array) -> Array:
    return np.exp(-u * u)


BUILT_IN = {
    link.name: link
    for link in [
        Link(np.positive, np.ones_like, name="linear"),
        Link(np.square, lambda u: 2 * u, name="square"),
        Link(lambda u: u * u * u, lambda u: 3 * u * u, name="cube"),
        Link(lambda u: normal_kernel(u, 1.0), lambda u: -u * normal_kernel(u, 1.0), name="normal_pdf"),
        Link(
            [_bell, lambda u: u * _bell(u)],
            [lambda u: -2 * u * _bell(u), lambda u: (1 - 2 * u * u) * _bell(u)],
            name="hermite",
        ),
    ]
}
