"""The result of one quantile regression with absorbed effects."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from qreg_ts.absorbed.correction import jackknifed
from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.absorbed.sandwich import AbsorbedSandwich, persistence
from qreg_ts.absorbed.summary import absorbed_summary
from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.wald import t_interval
from qreg_ts.losses import Quantile
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LikelihoodFit, Prediction
from qreg_ts.results.prediction import new_rows
from qreg_ts.support.checks import list_some
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Table


class AbsorbedResults(LikelihoodFit):
    """A quantile regression with fixed effects, from :func:`rq` with a formula such as ``"y ~ x | firm"``.

    It has the members of every fit, and those below. ``params`` holds the slopes alone.

    Attributes
    ----------
    tau : float
    objective : float
        The sum of weighted check losses.
    unique : bool
        False if other slopes reach the same loss. Other effects often do.
    nobs, df_model, df_resid : int
        The rows used, and the degrees of freedom. Effects that are not redundant count in the model's.
    cov_type : str
    model : Model
    """

    def __init__(self, design: Design, inference: AbsorbedInference, position: int = 0) -> None:
        self._design, self._inference, self._position = design, inference, position
        self._solution = solution = inference.estimates[position].solution
        self.tau, self.loss, self.objective = solution.tau, Quantile(solution.tau), solution.objective
        self.unique, self.nobs, self.df_resid = solution.unique, len(design.y), inference.df_resid
        self.df_model = self.nobs - self.df_resid - 1
        self.cov_type, self.model = inference.options.cov_type, Model(design)

    def _estimates(self) -> Array:
        return self._solution.params

    def _residuals(self) -> Array:
        return self._solution.resid

    def _estimate_covariance(self) -> Covariance:
        return self._inference.covariance(self._position)

    def _has_t_law(self) -> bool:
        return True

    def _free_parameters(self) -> int:
        return self.nobs - self.df_resid

    @property
    def effects(self) -> pd.Series:
        """The effects, indexed by factor and level: ``fit.effects["firm"]`` has one factor's.

        The factor with the most levels holds the constant, and each other's first level is zero. Where a
        range of values fits equally well, that factor's effect is the middle of the range.
        """
        groupings = self._design.encoder.groupings
        levels = np.concatenate([each.levels.to_numpy(dtype=object) for each in groupings])
        factors = np.repeat([each.label for each in groupings], [len(each.levels) for each in groupings])
        index = pd.MultiIndex.from_arrays([factors, levels], names=["factor", "level"])
        return pd.Series(np.concatenate(self._solution.effects), index)

    def jackknife(self) -> "AbsorbedResults":
        """Return the fit with the bias of short units removed, to first order, by the half-panel jackknife.

        The slopes are twice these, less the mean of those from the earlier and the later half of every unit.
        The effects are refitted beside them, and the standard errors allow for the correction.

        References
        ----------
        Dhaene, G. and Jochmans, K. (2015). Split-panel jackknife estimation of fixed-effect models. Review of
        Economic Studies 82, 991-1030.
        """
        return AbsorbedResults(self._design, jackknifed(self._design, self._inference, [self._solution.tau]))

    def _at_levels(self, encoded: Encoded, by_factor: list[Array]) -> Array:
        """Sum, over the factors, the values at each row's levels. It is NaN where a level is missing."""
        total = np.zeros((len(encoded.index), *by_factor[0].shape[1:]))
        for grouping, values in zip(self._design.encoder.groupings, by_factor, strict=True):
            codes = encoded.extra[grouping.label]
            is_known = ~np.isnan(codes)
            total[is_known] += values[codes[is_known].astype(np.int64)]
            total[~is_known] = np.nan
        return total

    def _encode_slopes(self, data: Table) -> Encoded:
        """Return the design at new rows without the effects, so that every level of tau can share it."""
        encoded = self._design.encode(data)
        if data is not None and len(self._solution.effects) > 1:
            idle = self._at_levels(encoded, self._inference.sample.problem.layout.idle_effects())
            if (is_open := np.abs(idle) > 1e-6).any():
                raise InputError(
                    f"Rows {list_some(encoded.index[is_open])} combine levels that no fitted rows connect, "
                    "so the sum of their effects is unknown."
                )
        return encoded

    def _with_effects(self, encoded: Encoded) -> Encoded:
        return encoded._replace(offset=encoded.offset + self._at_levels(encoded, self._solution.effects))

    def _encode(self, data: Table) -> Encoded:
        return self._with_effects(self._encode_slopes(data))

    @cached_property
    def _effect_errors(self) -> tuple[list[Array], list[Array]]:
        whole = self._inference.estimates[self._position].parts[0]
        sandwich = AbsorbedSandwich(whole.sample.problem, whole.solution, self._inference.options.density)
        pairs = zip(sandwich.effect_variances(), whole.sample.codes, strict=True)
        return sandwich.explained(), [each * persistence(whole.solution.dual, codes) for each, codes in pairs]

    @explains_arguments
    def get_prediction(self, data: Table = None, *, alpha: float = 0.05, exog: Table = None) -> Prediction:
        """Return the predictions of :meth:`predict`, with bounds that allow for the error in the effects.

        That error is most of the whole, and allows for serial correlation within units.

        Parameters
        ----------
        data, exog : DataFrame, optional
            As for :meth:`predict`.
        alpha : float
            One less the confidence level.

        Returns
        -------
        Prediction
        """
        encoded, params = self._encode(new_rows(data, exog)), self._estimates()
        slopes_root, p = self._estimate_covariance().root, len(params)
        root = np.zeros((p + 1, slopes_root.shape[1] + 1))
        root[:p, :-1], root[p, -1] = slopes_root, 1.0
        explained, variance = np.zeros_like(encoded.X), np.zeros(len(encoded.X))
        if np.isfinite(slopes_root).all():
            explained, variance = (self._at_levels(encoded, each) for each in self._effect_errors)
        # The effects' own error enters as a last term, whose estimate is zero and whose variance is one.
        gradient = np.column_stack([encoded.X - explained, np.sqrt(variance)])
        encoded = encoded._replace(X=gradient, offset=encoded.offset + explained @ params)
        params = np.append(params, 0.0)
        return Prediction(encoded, params, root, partial(_bounds, params, root, self._wald_degrees()), alpha)

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        (column,) = super()._table_columns(alpha)
        labels = tuple(grouping.label for grouping in self._design.encoder.groupings)
        estimator = "" if self._inference.sample.split_within is None else "Jackknife"
        return [replace(column, estimator=estimator, absorbed=labels)]

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        measures = {
            "Quantile": f"{self.tau:g}",
            "Df Residuals": self.df_resid,
            "Objective": self.objective,
            "Pseudo R-squared": self.prsquared,
        }
        tables = {"": self._table(alpha)}
        return absorbed_summary(self._design, self._inference, [self._position], measures, tables)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={value:.4g}" for name, value in self.params.iloc[:6].items())
        more = ", ..." if len(self.params) > 6 else ""
        return f"<AbsorbedResults {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}: {terms}{more}>"


def _bounds(params: Array, root: Array, df: float, matrix: Array, alpha: float) -> Array:
    return t_interval(matrix @ params, np.linalg.norm(matrix @ root, axis=1), df, alpha)
