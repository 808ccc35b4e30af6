"""Bootstrap bands for a quantile process, pointwise and uniform."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.plots import band_name, plot_paths
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.bootstrap import Draws  # Stored bands look for this class here.
from qreg_ts.shape.levels import PLOTTED, TABULATED, read_levels
from qreg_ts.shape.polynomials import Polynomials
from qreg_ts.support.checks import check_flag, check_probability, require_memory
from qreg_ts.support.types import Array, Levels, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def band_table(
    keys: dict[str, ArrayLike], estimate: Array, draws: Array, alpha: float, uniform: bool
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


def bootstrap_band_name(alpha: float, uniform: bool) -> str:
    return band_name(alpha, "uniform bootstrap" if uniform else "pointwise bootstrap")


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

    def __init__(self, process: Polynomials, draws: Draws) -> None:
        self._process, self._source, self._draws = process, draws, draws.polynomials @ process._operator
        self.n_boot, self.method, self.block_size = len(self._draws), draws.method, draws.block_size

    def _table(
        self,
        name: str,
        labels: pd.Index,
        X: Array,
        offset: Array,
        tau: Levels,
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
        self._process._uncertainty.warn_of(self._process._uncertainty.tail_cautions(list(levels)))
        return band_table(keys, estimate, draws, alpha, uniform)

    def coef(self, tau: Levels = TABULATED, *, alpha: float = 0.05, uniform: bool = False) -> pd.DataFrame:
        """Return ``estimate``, ``std_error``, ``conf_low`` and ``conf_high`` by ``term`` and ``tau``.

        Parameters
        ----------
        tau : float or sequence of float
            Any levels in [0, 1].
        alpha : float
            One less the confidence level.
        uniform : bool
            Whether a band covers at all those levels at once.
        """
        names = pd.Index(self._process._design.names)
        return self._table("term", names, np.eye(len(names)), np.zeros(len(names)), tau, alpha, uniform)

    def predict(
        self,
        data: Table,
        *,
        tau: Levels = TABULATED,
        alpha: float = 0.05,
        uniform: bool = False,
    ) -> pd.DataFrame:
        """Return a band for the conditional quantile of each ``row`` of ``data``, at each ``tau``.

        Parameters
        ----------
        data : DataFrame
        tau, alpha, uniform
            As for :meth:`coef`.
        """
        X, offset, _, index = self._process._encode(data)
        return self._table("row", index, X, offset, tau, alpha, uniform)

    def _facts(self, alpha: float, uniform: bool) -> dict[str, object]:
        facts = {"Formula": self._process.model.formula, "Resampling": self.method, "Draws": self.n_boot}
        facts["Bands"] = f"{100 * (1 - alpha):g}% {'uniform' if uniform else 'pointwise'}"
        return facts | ({} if self.block_size is None else {"Block size": self.block_size})

    def summary(self, *, tau: Levels = TABULATED, alpha: float = 0.05, uniform: bool = False) -> Summary:
        """Return the table of :meth:`coef`, with how it was made, as text, LaTeX, HTML or CSV.

        Parameters
        ----------
        tau, alpha, uniform
            As for :meth:`coef`.
        """
        table = self.coef(tau, alpha=alpha, uniform=uniform).set_index(["term", "tau"])
        notes = self._source.notes + self._process._uncertainty.tail_cautions(list(read_levels(tau)))
        return Summary("Bootstrap bands", self._facts(alpha, uniform), {"": table}, notes)

    def plot(
        self,
        *,
        terms: TermNames | None = None,
        alpha: float = 0.05,
        uniform: bool = False,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients and their bands, for tau from 0.02 to 0.98.

        Parameters
        ----------
        terms : str or list of str, optional
            The coefficients to draw.
        alpha, uniform
            As for :meth:`coef`.
        ax, labels : optional
            Axes for each panel, and your text for any of the plot's own.
        """
        paths = {"": self.coef(PLOTTED, alpha=alpha, uniform=uniform)}
        return plot_paths(paths, terms, band=bootstrap_band_name(alpha, uniform), ax=ax, labels=labels)

    def __repr__(self) -> str:
        return f"<Bands for {self._process.model.formula!r}: {self.n_boot} resamples, method={self.method!r}>"
