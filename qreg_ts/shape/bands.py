"""Bootstrap bands for a quantile process, pointwise and uniform."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula.design import read_groups
from qreg_ts.inference.resampling import Resampler, check_draws
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.reporting.plots import plot_paths
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.inference import RESAMPLES
from qreg_ts.shape.levels import PLOTTED, TABULATED, read_levels
from qreg_ts.shape.process import PolynomialProcess
from qreg_ts.support.checks import check_choice, check_count, check_flag, check_probability, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Draws(NamedTuple):
    """The fitted polynomials on each resample, how they were drawn, and any cautions."""

    polynomials: Array
    method: str
    block_size: int | None
    notes: list[str]


def resample(
    process: PolynomialProcess,
    n_boot: int | None,
    method: str | None,
    groups: Any,
    block_size: int | None,
    seed: Seed,
    execution: Execution,
) -> Draws:
    """Check the arguments of ``bootstrap``, and run it."""
    design, uncertainty = process._design, process._uncertainty
    options = uncertainty.options
    n_boot = check_draws(
        (options.n_boot or RESAMPLES) if n_boot is None else n_boot, 3 * uncertainty.theta.size
    )
    if method is None:
        own = (
            "cluster" if options.groups is not None else "pairs" if options.assumes_independence else "block"
        )
        method = "cluster" if groups is not None else own if block_size is None else "block"
    check_choice(method, "method", ["pairs", "cluster", "block"])
    for name, given, user in (("groups", groups, "cluster"), ("block_size", block_size, "block")):
        if given is not None and method != user:
            raise InputError(f"{name} has no effect on a {method} bootstrap.")
    if method == "cluster":
        groups = _clusters(process, groups)
    if method == "block":
        design.require_time_order("A block bootstrap")
        most = max(1, process.nobs // 2)
        block_size = (
            uncertainty.block_size() if block_size is None else check_count(block_size, "block_size", 1, most)
        )
    try:
        notes = uncertainty.cautions(groups)
        resampler = Resampler(process.nobs, groups, block_size)
        draws, lost = uncertainty.draws(resampler, n_boot, options.seed if seed is None else seed, execution)
    except NoInferenceError as reason:
        raise InputError(f"There can be no bootstrap bands: {reason}.") from None
    for note in notes + lost:
        warn(note, InferenceWarning)
    notes += lost + (uncertainty.serial_note() if method == "pairs" else [])
    if binding := uncertainty.binding:
        notes.append(
            f"Some restrictions bind: {binding}. Bands are unreliable if the truth is on such a boundary."
        )
    return Draws(draws, method, block_size, notes)


def _clusters(process: PolynomialProcess, given: Any) -> Array:
    design = process._design
    if isinstance(given, str) and given not in design.data.columns and given not in design.data.index.names:
        raise InputError(
            f"The fit keeps only the columns that its formula uses, and {given!r} is not among them. Pass "
            f"groups=data[{given!r}], or fit with cov_type='cluster' and cov_kwds={{'groups': {given!r}}}."
        )
    groups = design.groups if given is None else read_groups(design.data, given, design.rows)
    if groups is None or groups.max() < 1:
        raise InputError("A cluster bootstrap needs groups, with at least two clusters on the rows used.")
    return groups


def band_table(
    keys: dict[str, Any], estimate: Array, draws: Array, alpha: float, uniform: bool
) -> pd.DataFrame:
    """Return a band around each row of ``estimate``. ``draws`` has one more axis in front.

    A uniform band holds along the whole row: it is as many standard errors wide as the largest
    standardised deviation of the draws.
    """
    alpha, spread = check_probability(alpha, "alpha"), draws.std(axis=0, ddof=1)
    if (len(draws) + 1) * alpha < 2:
        warn(
            f"{len(draws)} resamples are too few for a band at alpha={alpha:g}. Raise n_boot.",
            InferenceWarning,
        )
    # Weibull's positions give the order statistics that are exact for B + 1 exchangeable values.
    if check_flag(uniform, "uniform"):
        # A value that the restrictions pin varies by the solver's tolerance alone.
        floor = 1e-3 * spread.max(axis=1, keepdims=True) + 1e-300
        largest = (np.abs(draws - estimate) / np.maximum(spread, floor)).max(axis=2)
        reach = np.quantile(largest, 1 - alpha, axis=0, method="weibull")[:, None] * spread
        low, high = estimate - reach, estimate + reach
    else:
        low, high = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
    columns = {"estimate": estimate, "std_error": spread, "conf_low": low, "conf_high": high}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


class Bands:
    """Bootstrap bands for the coefficients and the conditional quantiles, from ``fit.bootstrap()``.

    Pointwise bands are percentiles of the refits, so they obey the restrictions. A uniform band covers one
    term's coefficient, or one row's quantile, at all the levels in ``tau`` at once.

    Attributes
    ----------
    n_boot : int
        The resamples that were used.
    method : str
        ``"pairs"``, ``"cluster"`` or ``"block"``.
    block_size : int or None
    """

    def __init__(self, process: PolynomialProcess, draws: Draws) -> None:
        self._process, self._source, self._draws = process, draws, draws.polynomials @ process._operator
        self.n_boot, self.method, self.block_size = len(self._draws), draws.method, draws.block_size

    def _table(
        self,
        name: str,
        labels: Any,
        X: Array,
        offset: Array,
        tau: Any,
        alpha: float,
        uniform: bool,
        operator: Array | None = None,
    ) -> pd.DataFrame:
        levels = read_levels(tau)
        require_memory(4.0 * self.n_boot * len(X) * len(levels), "A band for that many rows and levels")
        basis = self._process._basis(levels) if operator is None else operator @ self._process._basis(levels)
        keys = {name: labels.to_flat_index().repeat(len(levels)), "tau": np.tile(levels, len(X))}
        estimate, draws = (
            X @ (each @ basis) + offset[:, None] for each in (self._process._polynomials, self._draws)
        )
        return band_table(keys, estimate, draws, alpha, uniform)

    def coef(
        self, tau: float | Sequence[float] = TABULATED, *, alpha: float = 0.05, uniform: bool = False
    ) -> pd.DataFrame:
        """Return ``estimate``, ``std_error``, ``conf_low`` and ``conf_high`` by ``term`` and ``tau``."""
        names = pd.Index(self._process._design.names)
        return self._table("term", names, np.eye(len(names)), np.zeros(len(names)), tau, alpha, uniform)

    def predict(
        self,
        data: Any,
        *,
        tau: float | Sequence[float] = TABULATED,
        alpha: float = 0.05,
        uniform: bool = False,
    ) -> pd.DataFrame:
        """Return the same for the conditional quantile of each ``row`` of ``data``, at each ``tau``."""
        X, offset, _, _ = self._process._design.encode(data)
        return self._table("row", self._process._quantiles(data).labels, X, offset, tau, alpha, uniform)

    def _facts(self, alpha: float, uniform: bool) -> dict[str, Any]:
        facts = {"Formula": self._process.model.formula, "Resampling": self.method, "Draws": self.n_boot}
        facts["Bands"] = f"{100 * (1 - alpha):g}% {'uniform' if uniform else 'pointwise'}"
        return facts | ({} if self.block_size is None else {"Block size": self.block_size})

    def summary(
        self, *, tau: float | Sequence[float] = TABULATED, alpha: float = 0.05, uniform: bool = False
    ) -> Summary:
        """Return the table of :meth:`coef`, with how it was made, as text, LaTeX, HTML or CSV."""
        table = self.coef(tau, alpha=alpha, uniform=uniform).set_index(["term", "tau"])
        return Summary("Bootstrap bands", self._facts(alpha, uniform), {"": table}, self._source.notes)

    def plot(
        self, *, terms: str | Sequence[str] | None = None, alpha: float = 0.05, uniform: bool = False
    ) -> "Figure":
        """Draw the coefficients and their bands, for tau from 0.02 to 0.98."""
        return plot_paths({"": self.coef(PLOTTED, alpha=alpha, uniform=uniform)}, terms)

    def __repr__(self) -> str:
        return f"<Bands for {self._process.model.formula!r}: {self.n_boot} resamples, method={self.method!r}>"
