"""The windows of a rolling regression, each of which can be fitted on its own at any time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qreg_ts.errors import InputError, Warned
from qreg_ts.forecasting.refits.formulas import FormulaFit
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.refits.shortcut import Offer, SharedDesign
from qreg_ts.formula.design import READY
from qreg_ts.linear import QuantileProcess
from qreg_ts.support.types import Array


@dataclass(frozen=True, eq=False)
class Windows:
    """``options`` are those of :func:`rq`. ``columns`` holds the weights and clusters, one for each row."""

    model: FormulaFit
    series: OneSeries
    size: int
    expanding: bool
    options: Mapping[str, object]
    columns: Mapping[str, Array]
    shared: dict[str, SharedDesign | None] = field(default_factory=dict)

    @property
    def taus(self) -> list[float]:
        return self.model.taus

    @property
    def ends(self) -> range:
        """The row that follows each window."""
        return range(self.size, len(self.series.data) + 1)

    def fit(self, end: int) -> QuantileProcess:
        """Fit the window before the row ``end``."""
        first = 0 if self.expanding else end - self.size
        options = {**self.options, **self.series.subset_of(first, end)}
        if "weights" in self.columns:
            options["weights"] = self.columns["weights"][first:end]
        if "groups" in self.columns:
            options["cov_kwds"] = {**options["cov_kwds"], "groups": self.columns["groups"][first:end]}  # type: ignore[dict-item]
        offer = Offer(self.series, self.shared, first, end)
        with READY.offering(offer):
            return self.model(offer.table, **options)

    def attempt(self, end: int) -> tuple[QuantileProcess | InputError, Warned]:
        """Return a window's fit, or why it has none, and its warnings."""
        with self.series.fitting("In the window that ends at", end - 1) as warned:
            try:
                return self.fit(end), warned
            except InputError as error:
                return error, warned
