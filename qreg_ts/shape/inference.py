"""The covariance of the polynomial's coefficients: the paper's sandwich, its robust forms, the bootstrap."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.inference.bootstrap import bootstrap_covariance
from qreg_ts.inference.cautions import cautions, common_shock_note, dependence_cautions, serial_note
from qreg_ts.inference.cosine import fewest_terms
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.long_run import automatic_lags, serial_correlation_pvalue, varying_columns
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.panels import by_date
from qreg_ts.inference.resampling import one_by_one, stationary_block_size
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, cluster_sums, inverse_root, square_root
from qreg_ts.losses import Quantile
from qreg_ts.shape.cautions import misfit_caution, tail_cautions
from qreg_ts.shape.programme import Programme
from qreg_ts.shape.solver.loss import chunks, kron_rows, rank_rows
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array

#: The keys that each covariance takes. The fit has its own density, so none is a kernel's bandwidth for one.
COVARIANCES = {
    "asymptotic": (),
    "cluster": ("groups",),
    "hac": ("bandwidth", "kernel"),
    "boot": ("n_boot", "groups"),
    "block": ("n_boot", "block_size"),
}
RESAMPLES = 499
# With fewer rows for each unknown, a joint test can reject over 15% at 5%, even at the median.
_FEWEST_ROWS_EACH = 8
# A quantile function with less slope than this, in typical residuals, is flat.
_FLAT = 1e-4


class ShapeInference:
    """Everything about a solved programme that depends on its ranks or on resampling it."""

    def __init__(self, programme: Programme, options: CovarianceOptions) -> None:
        self.programme, self.problem, self.options = programme, programme.problem, options
        self.theta = programme.solution.theta
        self._raised: set[str] = set()

    def _scores(self, rows: slice) -> Array:
        Z = self.problem.Z[rows]
        ranked = rank_rows(Z @ self.theta, self.problem.y[rows])
        return kron_rows(Z * self.problem.relative_weights[rows, None], ranked.integral)

    @cached_property
    def _ranks(self) -> Array:
        Z, y = self.problem.Z, self.problem.y
        return np.concatenate([rank_rows(Z[rows] @ self.theta, y[rows]).ranks for rows in chunks(*Z.shape)])

    def _level_scores(self) -> tuple[Array, Array]:
        """Return the scores of the coefficients' averages over all levels, and the centred ranks."""
        centred = self._ranks - 0.5
        return self.problem.Z * (self.problem.relative_weights * centred)[:, None], centred

    def covariance(self, levels: Sequence[float]) -> Covariance:
        """Return that of the Legendre coefficients, term by term, with the cautions for ``levels``."""
        found = list(self._covariance.cautions)
        if not np.isnan(self._covariance.root).all():
            found += self.tail_cautions(levels)
        self.warn_of(found)
        return replace(self._covariance, cautions=found)

    def tail_cautions(self, levels: Sequence[float]) -> list[str]:
        return tail_cautions(self.problem, self.theta.shape[1], levels, self.options.assumes_independence)

    def warn_of(self, found: Iterable[str]) -> None:
        """Raise each caution once in the life of a fit."""
        for caution in found:
            if caution not in self._raised:
                warn(caution, InferenceWarning)
                self._raised.add(caution)

    @cached_property
    def _covariance(self) -> Covariance:
        options, n = self.options, len(self.problem.y)
        covariance = Covariance(np.full((self.theta.size, 1), np.nan), np.inf, options.cov_type)
        if options.groups is not None:
            covariance.settings["clusters"] = int(options.groups.max()) + 1
            covariance.df = int(options.groups.max())
        try:
            covariance.cautions += self.cautions(options.groups) + self.dependence_cautions(options.cov_type)
            if binding := self.binding:
                covariance.cautions.append(
                    f"These p-values and intervals assume that no restriction binds, but some do: {binding}. "
                    "The bands of bootstrap() obey the restrictions."
                )
            if options.cov_type in ("boot", "block"):
                drawn = bootstrap_covariance(self.refit_each, n, options, self.block_size, RESAMPLES)
                covariance.root, covariance.method = drawn.root, drawn.method
                covariance.settings |= drawn.settings
                covariance.cautions += drawn.cautions
            else:
                transform = np.kron(self.problem.scale * self.problem.transform, np.eye(self.theta.shape[1]))
                covariance.root = transform @ self._sandwich(covariance, n)
        except NoInferenceError as reason:
            covariance.cautions.append(f"There are no standard errors: {reason}.")
        return covariance

    @property
    def binding(self) -> str:
        """The names of the restrictions that bind."""
        return ", ".join(name for name, levels in self.programme.binding.items() if levels.size)

    def _as_one_fit(self) -> Sandwich:
        """Return the process as the checks of a linear fit read it, with the centred ranks as its scores."""
        problem = self.problem
        rows, scores = problem.Z / np.sqrt(len(problem.y)), problem.relative_weights * (self._ranks - 0.5)
        return Sandwich(Quantile(), problem.transform, rows, problem.y, scores)

    def dependence_cautions(self, cov_type: str) -> list[str]:
        """Return the reasons why a method's allowance for serial dependence may not be enough."""
        return dependence_cautions(self._as_one_fit(), replace(self.options, cov_type=cov_type))

    def cautions(self, groups: Array | None) -> list[str]:
        """Return the reasons why any method is weak here, and raise if none can work."""
        problem = self.problem
        found = cautions(self._as_one_fit(), groups)
        if len(problem.y) < _FEWEST_ROWS_EACH * self.theta.size:
            found.append(
                f"There are only {len(problem.y):,} rows for {self.theta.size} polynomial coefficients: "
                "too few for standard errors to be trusted. Lower degree."
            )
        return found + misfit_caution(problem, self._ranks)

    def serial_note(self) -> list[str]:
        """Say so if the scores are serially correlated. It is for methods that assume they are not."""
        pvalue = 1.0 if self.problem.is_perfect else serial_correlation_pvalue(*self._level_scores())
        shocks = [] if self.problem.is_perfect else common_shock_note(self._as_one_fit(), self.options)
        return serial_note(pvalue, self.options.cov_type) + shocks

    def _sandwich(self, covariance: Covariance, n: int) -> Array:
        options, size = self.options, self.theta.size
        root = inverse_root(self._hessian(covariance))
        bread = root @ root
        # The bread goes first, so that rows of little weight are not lost in the sum of squares.
        pieces = (self._scores(rows) @ bread for rows in chunks(n, size))
        if options.cov_type == "asymptotic":
            covariance.method = "asymptotic (sandwich)"
            return square_root(sum((piece.T @ piece for piece in pieces), np.zeros((size, size))))
        require_memory(5.0 * n * size, f"cov_type={options.cov_type!r} for {size} polynomial coefficients")
        scores = np.concatenate(list(pieces))
        if options.groups is not None:
            covariance.method, sums = "cluster (sandwich)", cluster_sums(scores, options.groups)
            return square_root(sums.T @ sums)
        return square_root(self._long_run(scores, covariance))

    def _long_run(self, influence: Array, covariance: Covariance) -> Array:
        options, series, terms = self.options, self._averages_influence(), len(self.theta)
        is_cosine, lags = options.kernel == "cosine", options.lags
        if lags is None and is_cosine:
            lags = len(series) / fewest_terms(varying_columns(series), terms)
        elif lags is None:
            lags = automatic_lags(series, options.kernel)
        long_run = replace(options.dependence, lags=lags).long_run(influence, terms)
        if is_cosine or options.panel is not None:
            covariance.df, covariance.is_wishart = long_run.df, True
        kernel = "cosine terms" if is_cosine else f"{options.kernel} kernel"
        covariance.method = f"{'HAC' if options.panel is None else 'panel HAC'} ({kernel})"
        covariance.settings |= {"bandwidth": lags, "kernel": options.kernel}
        return long_run.variance

    def _averages_influence(self) -> Array:
        """Return each date's influence on the coefficients' averages over all levels."""
        return by_date(self._level_scores()[0] @ self.problem.transform.T, self.options.panel)

    def _hessian(self, covariance: Covariance) -> Array:
        """Equation 15, summed over the rows whose rank lies strictly between 0 and 1."""
        problem, hessian, flat = self.problem, np.zeros((self.theta.size, self.theta.size)), 0
        for rows in chunks(len(problem.y), self.theta.size):
            ranked = rank_rows(problem.Z[rows] @ self.theta, problem.y[rows])
            inside = (ranked.ranks > 0) & (ranked.ranks < 1)
            flat += int((inside & (ranked.slope < _FLAT)).sum())
            density = inside * problem.relative_weights[rows] / np.maximum(ranked.slope, _FLAT)
            factor = kron_rows(problem.Z[rows] * np.sqrt(density)[:, None], ranked.basis)
            hessian += factor.T @ factor
        if flat:
            covariance.cautions.append(
                f"The fitted quantile function is flat at {flat:,} of the rows, as with ties in the "
                "response or a row of high leverage. That makes the standard errors too small; set min_slope."
            )
        values = np.linalg.eigvalsh(hessian)
        if not values[0] > 1e-12 * values[-1]:
            raise NoInferenceError(
                "some term has too few rows to show how its coefficient changes with the level. Lower "
                "degree, or use the bootstrap"
            )
        return hessian

    def block_size(self) -> int:
        return self.options.block_size or stationary_block_size(self._averages_influence())

    def refit_each(self, batch: Array) -> Array:
        """Return the polynomials on each resample of a batch; NaN where there are none."""
        return one_by_one(self.programme.refit, batch)
