"""Forecasts of a linear fit, from its last row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.formula.future import Future
from qreg_ts.formula.term_names import match_term
from qreg_ts.linear.inference import LinearInference
from qreg_ts.losses import Quantile
from qreg_ts.results import forecast as shared
from qreg_ts.results.levels import rearranged
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import check_taus, list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Seed, Table

_USUAL_TAUS = [k / 20 for k in range(1, 20)]
_ROUNDING = 1e-9


class Forecasting:
    """Gives a linear fit, at one level or several, its ``forecast``."""

    _design: Design
    _uncertainty: LinearInference

    def _own_estimates(self) -> Sequence[Estimate]:
        raise NotImplementedError

    @explains_arguments
    def forecast(
        self,
        steps: int = 1,
        *,
        tau: Levels | None = None,
        data: Table = None,
        n_paths: int = 10_000,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return quantiles of the response in the periods after the last row: steps by levels.

        A step whose regressors are all known is the fitted quantile itself. A later one is a quantile of
        simulated paths, on which each value is the fitted quantile at a uniform level (Koenker and Xiao
        2006). A fit under another loss adds one of its residuals instead. The estimates are treated as known.

        Parameters
        ----------
        steps : int
        tau : float or sequence of float, optional
            Any levels; by default those fitted, or 0.05 to 0.95 for a fit under another loss.
        data : DataFrame, optional
            One row for each step, with the future values of any other variables.
        n_paths : int
        seed : int or numpy.random.Generator, optional
            By default the fit's.
        n_jobs, progress : optional
            As in :func:`rq`.

        Returns
        -------
        DataFrame
            Indexed by the future dates, or by the step's number if those cannot be foreseen. Trading days
            skip weekends but no holidays; to set the dates, put them in ``data``.

        References
        ----------
        Koenker, R. and Xiao, Z. (2006). Quantile autoregression. Journal of the American Statistical
        Association 101, 980-990.

        Examples
        --------
        >>> from qreg_ts import datasets, rq
        >>> fit = rq("admissions ~ L(admissions)", datasets.load_hong_kong(), tau=[0.1, 0.9])
        >>> fit.forecast(3, seed=0).index.strftime("%Y-%m-%d").tolist()
        ['1996-01-01', '1996-01-02', '1996-01-03']
        """
        design, estimates, execution = self._design, self._own_estimates(), Execution(n_jobs, progress)
        fitted = [each.loss.tau for each in estimates if isinstance(each.loss, Quantile)]
        taus = (fitted or _USUAL_TAUS) if tau is None else check_taus(tau)
        steps, n_paths = shared.check_size(steps, n_paths)
        seed = self._uncertainty.options.seed if seed is None else fix_seed(seed)
        if min(shared.response_lags(design), default=0) < 0:
            raise InputError(
                "The response is a lead, so the fit at the last row is already a forecast. Use predict on "
                "the data, or the forecast of the local projections as a whole."
            )
        future = Future(design, steps, data)

        X, offset = future.known_steps()
        law = _ProcessLaw(estimates) if fitted else _ResidualLaw(estimates[0])
        known = in_order(law.quantiles(X, taus) + offset[:, None], taus, "step", range(1, len(X) + 1))
        if len(X) == steps:
            return shared.forecast_table(known, taus, future.dates)
        draw, mean_params = law.sampler()
        _warn_if_explosive(design, mean_params)
        quantiles = shared.simulate_quantiles(future, draw, taus, n_paths, seed, execution)
        quantiles[: len(X)] = known
        return shared.forecast_table(quantiles, taus, future.dates)


def in_order(quantiles: Array, taus: Sequence[float], unit: str, labels: Sequence[object]) -> Array:
    """Return each row's quantiles sorted to rise with tau, with a warning that names any that crossed."""
    ordered = rearranged(quantiles, pd.Index(taus))
    moved = np.abs(ordered - quantiles).max(axis=1) > _ROUNDING * np.abs(quantiles).max(axis=1)
    if moved.any():
        where = f"{unit} {list_some([labels[row] for row in np.flatnonzero(moved).tolist()])}".strip()
        warn(f"The fitted quantiles cross, and were sorted, at {where}.", DataWarning)
    return ordered


@dataclass(frozen=True, eq=False)
class _ProcessLaw:
    """The response's law given the regressors, from the model refitted at whichever levels are needed."""

    estimates: Sequence[Estimate]

    def quantiles(self, X: Array, taus: Sequence[float]) -> Array:
        params = {each.loss: each.params for each in self.estimates}
        if others := [tau for tau in taus if Quantile(tau) not in params]:
            params |= {each.loss: each.params for each in self.estimates[0].sample.fit_quantiles(others)}
        return X @ np.column_stack([params[Quantile(tau)] for tau in taus])

    def sampler(self) -> tuple[shared.Draw, Array]:
        """Return what draws a response, and the coefficients of its mean."""
        sample = self.estimates[0].sample
        logits = shared.process_logits(len(sample.y))
        levels = shared.levels_of(logits)
        coefs = np.column_stack([each.params for each in sample.fit_quantiles(levels)])

        def draw(X: Array, _: Array, rng: np.random.Generator) -> Array:
            return shared.draw_from_process(X, logits, coefs, rng)

        return draw, np.average(coefs, axis=1, weights=np.gradient(levels))


@dataclass(frozen=True, eq=False)
class _ResidualLaw:
    """The fit plus one of its residuals, each as likely as its weight says."""

    estimate: Estimate

    @property
    def _shares(self) -> Array:
        weights = self.estimate.sample.weights
        weights = np.ones(len(self.estimate.resid)) if weights is None else weights
        return weights / weights.sum()

    def quantiles(self, X: Array, taus: Sequence[float]) -> Array:
        order = self.estimate.resid.argsort()
        places = self._shares[order].cumsum().searchsorted(np.array(taus) * (1 - _ROUNDING))
        return (X @ self.estimate.params)[:, None] + self.estimate.resid[order[places]]

    def sampler(self) -> tuple[shared.Draw, Array]:
        """Return what draws a response, and the coefficients of its mean."""
        params, resid, shares = self.estimate.params, self.estimate.resid, self._shares

        def draw(X: Array, _: Array, rng: np.random.Generator) -> Array:
            return X @ params + rng.choice(resid, len(X), p=shares)

        return draw, params


def _warn_if_explosive(design: Design, params: Array) -> None:
    """Look at the roots of the autoregression in the plain lags of the response."""
    response, by_name = design.encoder.response_name, dict(zip(design.names, params, strict=True))
    names = [
        match_term(f"L({response}, {lag})", design.names) for lag in range(1, design.encoder.max_lag + 1)
    ]
    root = np.abs(np.roots([1.0, *(-by_name[name] if name else 0.0 for name in names)])).max(initial=0.0)
    if root > 1 + _ROUNDING:
        warn(
            f"The fitted autoregression is explosive: its largest root is {root:.4f}, so the forecasts "
            "diverge. If the series has a unit root, model its differences.",
            DataWarning,
        )
