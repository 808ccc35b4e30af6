"""Compare several backtests by the model confidence set of Hansen, Lunde and Nason (2011), from arch."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.forecasting.plots import plot_comparison
from qreg_ts.forecasting.results import BacktestResults
from qreg_ts.forecasting.summary import look_ahead_note
from qreg_ts.inference.resampling import check_draws, stationary_block_size
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_count, check_flag, check_probability
from qreg_ts.support.seeds import generator
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONSTANT = "constant"
_FEWEST_ROWS = 20


class BacktestComparison:
    """A model confidence set, from :func:`compare_backtests`.

    Attributes
    ----------
    losses : DataFrame
        Each model's loss on the rows that all of them forecast.
    pvalues : Series
        A model is in the set at any level up to its p-value. The model with the least loss has 1.
    included, excluded : list of str
        The models inside and outside the set at ``alpha``.
    alpha : float
    block_size, n_boot, nobs : int
    """

    def __init__(
        self,
        losses: pd.DataFrame,
        dates: pd.Index,
        pvalues: Array,
        settings: tuple[float, int, int],
        notes: list[str],
    ) -> None:
        self.losses, self._dates, self._notes, self.nobs = losses, dates, notes, len(losses)
        self.alpha, self.block_size, self.n_boot = settings
        self.pvalues = pd.Series(pvalues, losses.columns, name="p_value")
        self.included = list(losses.columns[pvalues >= self.alpha])
        self.excluded = list(losses.columns[pvalues < self.alpha])

    def tidy(self) -> pd.DataFrame:
        """Return one row per model, the best first: its mean loss, p-value, and whether it is in the set."""
        table = pd.DataFrame({"loss": self.losses.mean()})
        if _CONSTANT in table.index:
            table["pseudo_r2"] = 1 - table["loss"] / (table.loc[_CONSTANT, "loss"] or np.nan)
        table = table.assign(p_value=self.pvalues, included=self.pvalues >= self.alpha)
        return table.sort_values("loss", kind="stable").reset_index(names="model")

    def summary(self) -> Summary:
        """Return the comparison as a table, which prints as text and exports to LaTeX, HTML and CSV."""
        facts = {"Confidence level": f"{100 * (1 - self.alpha):g}%", "Common forecasts": self.nobs}
        facts |= {"Draws": self.n_boot, "Mean block size": self.block_size}
        table = self.tidy().set_index("model")
        table["included"] = np.where(table["included"], "yes", "no")
        headings = {
            "loss": "mean loss",
            "pseudo_r2": "pseudo R2",
            "p_value": "p-value",
            "included": "in the set",
        }
        return Summary("Model confidence set", facts, {"": table.rename(columns=headings)}, self._notes)

    def plot(self, *, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw the loss that each model saves over time against the constant, or else the first model.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: an axis label or a model's name.
        """
        base = _CONSTANT if _CONSTANT in self.losses else self.losses.columns[0]
        saved = self.losses.drop(columns=base).rsub(self.losses[base], axis=0).cumsum()
        name = "the constant" if base == _CONSTANT else base
        return plot_comparison(saved.set_axis(self._dates), name, ax, labels)

    def __repr__(self) -> str:
        return f"<BacktestComparison at alpha={self.alpha:g}: in {self.included}, out {self.excluded}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


@explains_arguments
def compare_backtests(
    backtests: Mapping[str, BacktestResults] | Sequence[BacktestResults],
    *,
    tau: float | None = None,
    constant: bool = True,
    shortfall: bool = False,
    alpha: float = 0.1,
    n_boot: int = 2000,
    block_size: int | None = None,
    seed: Seed = None,
) -> BacktestComparison:
    """Find the models that forecast no worse than the best, up to sampling error.

    The set holds the best model with probability at least ``1 - alpha`` in large samples (Hansen, Lunde and
    Nason 2011). It uses the range statistic and the stationary bootstrap, on the rows that every model
    forecast.

    Parameters
    ----------
    backtests : dict or list
        Results of :func:`backtest` or :func:`score_forecasts` by name, for one response under one loss.
        Their windows may differ.
    tau : float, optional
        The level to compare. By default the losses are averaged over the levels, which must be the same.
    constant : bool
        Enter the first backtest's constant as a model too.
    shortfall : bool
        Compare quantile and expected shortfall together, by the FZ0 loss. The constant has no shortfall, and
        does not compete.
    alpha : float
        One less the confidence level.
    n_boot : int
    block_size : int, optional
        The bootstrap's mean block length. By default, Politis and White's (2004) for the loss differences,
        and at least the horizon.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    BacktestComparison

    References
    ----------
    Hansen, P., Lunde, A. and Nason, J. (2011). The model confidence set. Econometrica 79, 453-497.

    Patton, A., Ziegel, J. and Chen, R. (2019). Dynamic semiparametric models for expected shortfall (and
    value-at-risk). Journal of Econometrics 211, 388-413.

    Examples
    --------
    >>> from qreg_ts import backtest, datasets
    >>> size = backtest("ret ~ L(abs(ret))", datasets.load_sse(), window=500, tau=0.05)
    >>> list(compare_backtests({"size": size}, seed=0).pvalues.index)
    ['size', 'constant']
    """
    constant = check_flag(constant, "constant") and not check_flag(shortfall, "shortfall")
    named, alpha = _by_name(backtests), check_probability(alpha, "alpha")
    if constant and _CONSTANT in named:
        raise InputError(f"A backtest is named {_CONSTANT!r}. Rename it, or pass constant=False.")
    if len(named) + constant < 2:
        raise InputError("A comparison needs two models, or one and the constant.")
    n_boot, rng = check_draws(n_boot, 4.0 * (len(named) + 1) ** 2), generator(seed)
    rows, columns = _common_rows(named), _common_levels(named, tau)
    # A constant that was fitted to past windows is a fairer rival than one with hindsight.
    leader = next((name for name, each in named.items() if each.window is not None), next(iter(named)))
    first, own_rows, own_columns = named[leader], rows[leader], columns[leader]
    losses = {}
    for name, each in named.items():
        every = _joint_losses(name, each, rows[name]) if shortfall else each._losses[rows[name]]
        losses[name] = every[:, columns[name]].mean(axis=1)
    if constant:
        losses[_CONSTANT] = first._constant_losses[own_rows][:, own_columns].mean(axis=1)
    table = pd.DataFrame(losses, first._index[own_rows])
    if infinite := [name for name, values in losses.items() if not np.isfinite(values).all()]:
        raise InputError(
            f"Some forecasts of {infinite} have an infinite loss, so the models cannot be compared."
        )

    values = table.to_numpy() / (np.abs(table.to_numpy()).mean() or 1.0)
    if block_size is None:
        chosen = stationary_block_size(values - values.mean(axis=1, keepdims=True))
        block_size = min(max(chosen, *(each.horizon for each in named.values())), len(table) // 2)
    block_size = check_count(block_size, "block_size", 1, len(table) // 2)
    pvalues = _confidence_set(values, alpha, n_boot, block_size, rng)
    notes = [f"{name}: {note}" for name, each in named.items() for note in look_ahead_note(each.unlagged)]
    if shortfall:
        notes.append("The loss is FZ0, which scores the quantile and the expected shortfall together.")
    if constant and first.window is None:
        notes.append("The constant is the quantile of the outcomes themselves, so it has hindsight.")
    if len({each.horizon for each in named.values()}) > 1:
        notes.append("The forecasts have different horizons, and the shorter ones had more to go on.")
    if len(own_columns) > 1:
        notes.append(f"The losses are averaged over {len(own_columns)} quantile levels.")
    if any(each.expanding for each in named.values()):
        notes.append(
            "With expanding windows, nested models that are equally good converge to the same forecasts. The "
            "p-values are then only a guide."
        )
    return BacktestComparison(table, first._dates[own_rows], pvalues, (alpha, block_size, n_boot), notes)


def _joint_losses(name: str, backtest: BacktestResults, rows: Array) -> Array:
    if backtest.shortfall is None:
        raise InputError(f"{name!r} has no forecasts of the expected shortfall.")
    losses = backtest._joint_losses()[rows]
    if np.isnan(losses).any():
        raise InputError(
            "The joint loss needs shortfalls that are negative in the lower tail, and positive in the upper. "
            f"Some of {name!r} are not."
        )
    return losses


def _by_name(backtests: Any) -> dict[str, BacktestResults]:
    if isinstance(backtests, list | tuple):
        backtests = {f"model {k}": each for k, each in enumerate(backtests, 1)}
    is_mapping = isinstance(backtests, Mapping) and backtests
    if not is_mapping or not all(isinstance(each, BacktestResults) for each in backtests.values()):
        raise InputError("backtests must be a dict or list of results of backtest() or score_forecasts().")
    return {str(name): each for name, each in backtests.items()}


def _common_rows(named: Mapping[str, BacktestResults]) -> dict[str, Array]:
    """Return, for each backtest, the positions of the rows that all of them scored."""
    keys = {}
    for name, each in named.items():
        # Labels may repeat. Counted from the end, the repeats agree between windows of different lengths.
        codes = pd.Series(each._index.factorize()[0])
        keys[name] = pd.Index(
            list(zip(each._index, codes.groupby(codes).cumcount(ascending=False), strict=True))
        )
    shared = next(iter(keys.values()))
    for name, each in named.items():
        shared = shared[shared.isin(keys[name][each._scored])]
    if len(shared) < _FEWEST_ROWS:
        raise InputError(
            f"The backtests have {len(shared)} scored rows in common; at least {_FEWEST_ROWS} are needed."
        )
    rows = {name: key.get_indexer(shared) for name, key in keys.items()}
    (first, actual), *others = ((name, each._actual[rows[name]]) for name, each in named.items())
    for name, values in others:
        if not np.allclose(values, actual, rtol=1e-9, atol=1e-12 * np.abs(actual).max()):
            raise InputError(
                f"{first!r} and {name!r} forecast different responses, so their losses do not compare."
            )
    return rows


def _common_levels(named: Mapping[str, BacktestResults], tau: float | None) -> dict[str, list[int]]:
    """Return each backtest's columns to average, if their losses are the same."""
    columns, scorings = {}, {}
    for name, each in named.items():
        if each._scoring is None:
            raise InputError(f"{name!r} has another loss in each window. Backtest it with a fixed loss=.")
        columns[name] = list(each._levels.argsort()) if tau is None else [each._column(tau)]
        scorings[name] = [each._scoring[k] for k in columns[name]]
    for one, other in combinations(named, 2):
        if scorings[one] != scorings[other] and not _same_levels(scorings[one], scorings[other]):
            raise InputError(
                f"{one!r} is scored under {scorings[one]} and {other!r} under {scorings[other]}. Choose one "
                "level with tau=, or backtest both with the same loss=."
            )
    return columns


def _same_levels(one: Sequence[Any], other: Sequence[Any]) -> bool:
    first, second = ([getattr(loss, "tau", np.nan) for loss in losses] for losses in (one, other))
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=1e-12)


def _confidence_set(
    values: Array, alpha: float, n_boot: int, block_size: int, rng: np.random.Generator
) -> Array:
    """Return each column's p-value. Models with the same forecasts enter once, and share it."""
    from arch.bootstrap import MCS

    twins = [int(np.argmax(np.abs(values - column[:, None]).max(axis=0) <= 1e-9)) for column in values.T]
    distinct, positions = np.unique(twins, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(twins))
    procedure = MCS(values[:, distinct], alpha, reps=n_boot, block_size=block_size, seed=rng)
    procedure.compute()
    shares = procedure.pvalues["Pvalue"].sort_index().to_numpy()
    # The sample counts as one of the draws, as in the package's other bootstraps, so no p-value is zero.
    return ((1 + n_boot * shares) / (1 + n_boot))[positions]
