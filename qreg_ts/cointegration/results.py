"""The result of an additive single-index fit."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.cointegration.inference import IndexInference
from qreg_ts.cointegration.model.layout import Layout
from qreg_ts.cointegration.plots import LinkPanel, plot_links
from qreg_ts.cointegration.solver.descent import Descent
from qreg_ts.cointegration.summary import index_summary, unit_root_table
from qreg_ts.cointegration.testing import hypotheses
from qreg_ts.errors import InputError
from qreg_ts.formula import Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.wald import t_interval
from qreg_ts.losses import Quantile
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LikelihoodFit
from qreg_ts.results.testing import TestRequest
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.types import Array, Hypothesis, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Model(Model):
    """statsmodels' tables take the names of all the parameters from ``exog_names``."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.design)
        self._names = layout.names

    @property
    def exog_names(self) -> list[str]:
        return list(self._names)


class SingleIndexResults(LikelihoodFit):
    """A fitted additive single-index model, from :func:`single_index`.

    It has the members of every fit, with statsmodels' names and meanings, and those below. ``params`` holds
    the plain terms, then ``gamma1``, ``theta1[x1]`` and so on by index, then any leads and lags. Unit length
    makes ``cov_params`` singular along each theta. Inference is computed on first use, and kept.

    The null that all of an index's gammas are zero leaves its theta undefined. For a linear index ``test``
    and ``pvalues`` then test that every regressor's coefficient is zero. For any other they use a sup-score
    test, from ``n_boot=4999`` draws.

    Under an integrable link, tests and intervals for theta come from the profile loss. ``method="lr"`` gives
    that test for any nonlinear link, and ``method="wald"`` goes by the standard errors.

    ``predict`` holds the differences that ``leads_lags`` adds at their means, so it never reads a later row.

    Attributes
    ----------
    loss : Loss
    tau : float or None
        The quantile level; None under any other loss.
    objective : float
        The minimised sum of weighted losses.
    converged : bool
        Whether the best descent reached a point that no step improves.
    n_steps : int
        Its Gauss-Newton steps.
    nobs, df_resid : int
    cov_type : str
    model : Model
        Its ``exog`` holds the plain terms, with which ``exog_names`` begins; the rest name the other
        parameters.
    """

    def __init__(self, uncertainty: IndexInference, descents: Sequence[Descent]) -> None:
        self._uncertainty, self._layout = uncertainty, uncertainty.layout
        self._design, self._point = self._layout.design, uncertainty.local.point
        self.loss = uncertainty.local.model.loss
        self.tau = self.loss.tau if isinstance(self.loss, Quantile) else None
        weights = 1.0 if self._design.weights is None else self._design.weights
        far_loss = float(
            np.sum(weights * (self.loss.rho(self._residuals()) - self.loss.rho(self._point.resid)))
        )
        self._optima = [
            [
                each.point.objective + far_loss,
                *self._layout.parameters(each.point, uncertainty.local.tangents)[0],
            ]
            for each in descents
        ]
        self.objective, self.nobs = self._point.objective + far_loss, len(self._design.y)
        self.converged, self.n_steps = descents[0].converged, descents[0].steps
        self.df_resid = self.nobs - self._layout.n_free
        self.cov_type, self.model = uncertainty.options.cov_type, _Model(self._layout)

    def _terms(self) -> pd.Index:
        return pd.Index(self._layout.names)

    def _estimates(self) -> Array:
        return self._uncertainty.parameters[0]

    def _residuals(self) -> Array:
        # The search may have moved a far response nearer.
        return self._point.resid + (self._design.y - self._uncertainty.local.model.y)

    def _fitted(self) -> Array:
        return self._uncertainty.local.model.y - self._point.resid

    def _estimate_covariance(self) -> Covariance:
        return self._uncertainty.covariance

    def _free_parameters(self) -> int:
        return self._layout.n_free

    def _has_t_law(self) -> bool:
        return True

    def _encode(self, data: Table) -> Encoded:
        encoded = self._design.encode(data)
        return encoded._replace(X=self._layout.gradient(self._estimates(), encoded.X, encoded.extra))

    def _margins(self, gradients: Array, alpha: float) -> Array:
        """The predictions that release 0.1.0 stored call this, by name, for their bounds."""
        free = self._uncertainty.free_covariance
        errors = np.linalg.norm(gradients @ free.root, axis=1)
        return t_interval(np.zeros(len(errors)), errors, free.df, alpha)

    @cached_property
    def _presence(self) -> list[TestResult]:
        return [hypotheses.presence_test(self._uncertainty, j) for j in range(len(self._layout.terms))]

    def _own_pvalues(self) -> Array:
        by_scores = self._uncertainty.scores is not None
        pvalues = hypotheses.local_pvalues(self._uncertainty) if by_scores else self._wald_pvalues()
        for term, place, test in zip(self._layout.terms, self._layout.places, self._presence, strict=True):
            if len(term.link) == 1:
                pvalues[place.gamma] = test.pvalue
            elif len(term.names) > 1:
                # One function's t ratio is sound only once the index is known to be there.
                pvalues[place.gamma] = np.maximum(pvalues[place.gamma], test.pvalue)
        for j in self._uncertainty.profiled:
            profile, place = self._uncertainty.profiles[j], self._layout.places[j]
            rows = np.eye(place.theta.stop - place.theta.start)
            pvalues[place.theta] = [profile.test(row[None], np.zeros(1))[1] for row in rows]
        return pvalues

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        uncertainty = self._uncertainty
        if method is not None:
            hypotheses.check_method(uncertainty, method, ["wald"])
        bounds, scores = self._wald_bounds(matrix, alpha), uncertainty.scores
        for k, row in enumerate(() if method == "wald" else matrix):
            j = self._layout.direction_in(row[None])
            if method is None and j is not None and j in uncertainty.profiled:
                bounds[k] = uncertainty.profiles[j].interval(row[self._layout.places[j].theta], alpha)
            elif scores is not None:
                rule = row @ uncertainty.parameters[1]
                bounds[k] = scores.bounds(rule, alpha) + row @ self._estimates() - rule @ scores.params
        return bounds

    def _inference_name(self) -> str | None:
        names = ["the score test"] if self._uncertainty.scores is not None else []
        if self._uncertainty.profiled:
            names.append("the profile loss for the directions of integrable links")
        return ", and ".join(names) or None

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        return hypotheses.test_hypothesis(self._uncertainty, hypothesis, request)

    @property
    def gamma(self) -> pd.Series:
        """The coefficient of each link function, in the formula's order."""
        return self.params.iloc[np.r_[tuple(place.gamma for place in self._layout.places)]]

    @property
    def theta(self) -> list[pd.Series]:
        """Each index's direction, by regressor: of unit length, with a positive first entry."""
        pairs = zip(self._layout.terms, self._layout.thetas(self._point), strict=True)
        return [
            pd.Series(theta + 0.0, list(term.names), name=f"theta{j}")
            for j, (term, theta) in enumerate(pairs, 1)
        ]

    @property
    def optima(self) -> pd.DataFrame:
        """The ``objective`` and parameters where each descent ended, best first. The losers' are rough."""
        return pd.DataFrame(self._optima, columns=["objective", *self._layout.names])

    @property
    def integrated(self) -> list[str]:
        """The regressors that are taken to be integrated."""
        return list(self._uncertainty.integrated)

    @property
    def df_model(self) -> int:
        """The free parameters, not counting a constant, whether it is explicit or implied."""
        X, ones = self._uncertainty.local.model.X, np.ones(self.nobs)
        has_constant = (
            X.size > 0 and np.sum((ones @ X @ Sample(X, ones).transform) ** 2) > (1 - 1e-9) * self.nobs
        )
        return self._layout.n_free - int(has_constant)

    def test_endogeneity(self) -> TestResult:
        """Test that the errors are uncorrelated with the integrated regressors' changes.

        It looks at the same date and one period either way, or with ``leads_lags`` at the next lead and lag.

        Returns
        -------
        TestResult
        """
        return self._uncertainty.endogeneity()

    def unit_roots(self) -> pd.DataFrame:
        """Return :func:`unit_roots` for the indices' regressors, allowing for a trend, and for the residuals.

        The residuals' row is descriptive: the usual critical values do not apply to them.
        """
        return unit_root_table(self._uncertainty)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        facts = {
            "Loss": repr(self.loss),
            "Df Residuals": self.df_resid,
            "Objective": self.objective,
            "Pseudo R-squared": self.prsquared,
            "Converged": f"{'yes' if self.converged else 'NO'}, {self.n_steps} steps",
        }
        return index_summary(self._uncertainty, facts, self._table(alpha), self._presence)

    def plot(self, *, x: str | None = None, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw each fitted link over its partial residuals: the response less all the other terms.

        Parameters
        ----------
        x : None
            The horizontal axes are the indices, so none can be chosen.
        ax : Axes or array of Axes, optional
            Where to draw: one for each index. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a regressor, a title, an axis label or a legend entry.
        """
        if x is not None:
            raise InputError("x has no effect here: each link is drawn against its own index.")
        layout, panels = self._layout, []
        for term, place, theta in zip(layout.terms, layout.places, self.theta, strict=True):
            index = layout.regressors(term, self._design.extra) @ theta.to_numpy()
            panels.append(LinkPanel(term.link, self._estimates()[place.gamma], theta, index))
        return plot_links(panels, self._residuals(), ax, labels)

    def __repr__(self) -> str:
        gammas = ", ".join(f"{name}={value:.4g}" for name, value in self.gamma.items())
        state = "" if self.converged else ", not converged"
        return (
            f"<SingleIndexResults {self.model.formula!r}, {self.loss!r}, nobs={self.nobs}{state}: {gammas}>"
        )
