"""The result of :func:`rq_lasso` at one level."""

from typing import TYPE_CHECKING, Literal

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.lasso.level import SelectedFit
from qreg_ts.lasso.plots import plot_penalties
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.support.checks import check_choice
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LassoResults(SelectedFit):
    """A lasso quantile regression. It has the members of :class:`SelectedFit`, and those below."""

    _is_refit = False

    @property
    def alpha(self) -> float:
        """The size of the penalty, whether given or chosen."""
        return self._solution.alpha

    @property
    def penalties(self) -> pd.Series:
        """The price of a unit of each coefficient: zero if it is unpenalised, and inf if it is ruled out."""
        return self._by_term(self.alpha * self._lasso.loadings)

    @property
    def dual(self) -> pd.Series:
        """The certificate: a number for each row, ``tau`` above the fit and ``tau - 1`` below it.

        The weighted mean of its product with each term is within that term's penalty, and the weighted mean
        of its product with the response equals ``objective``. No coefficients can therefore do better.
        """
        return self._design.labelled(self._solution.dual)

    @property
    def path(self) -> pd.DataFrame:
        """The exact coefficients, with a row for each penalty, largest first, and a column for each term."""
        path = self._lasso.path
        return pd.DataFrame(path.params, pd.Index(path.alphas, name="alpha"), self._terms(), copy=True)

    @property
    def criterion(self) -> pd.Series | None:
        """The BIC or the held-out mean check loss, by penalty. None if neither chose the penalty."""
        values, name = self._lasso.criterion, self._lasso.model.select
        return None if values is None else pd.Series(values, self.path.index, name=name, copy=True)

    def refit(self) -> SelectedFit:
        """Return the fit to the selected terms with no penalty, which undoes the shrinkage."""
        return SelectedFit(self._lasso)

    @explains_arguments
    def plot(
        self,
        kind: Literal["path", "criterion", "fitted"] = "path",
        *,
        terms: TermNames | None = None,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients or the criterion against the penalty, or the fit over the data.

        Parameters
        ----------
        kind : {"path", "criterion", "fitted"}
        terms : str or list of str, optional
            For the path: which to draw. By default all that are penalised, with the largest selected named.
        x : str, optional
            For the fit: the regressor to draw it against. By default the only regressor, or else time.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        check_choice(kind, "kind", ["path", "criterion", "fitted"])
        for name, given, user in (("terms", terms, "path"), ("x", x, "fitted")):
            if given is not None and kind != user:
                raise InputError(f"{name} has no effect with kind={kind!r}.")
        if kind == "fitted":
            return super().plot(x=x, ax=ax, labels=labels)
        return plot_penalties([self._lasso], kind, terms, ax, labels)
