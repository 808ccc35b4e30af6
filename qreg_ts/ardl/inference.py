"""What the levels of one ARDL share."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from qreg_ts.ardl.hypotheses import CointegrationTest, cointegration_test
from qreg_ts.ardl.layout import Layout
from qreg_ts.formula import Design
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear import QuantileProcess

USUAL_DRAWS = 999


@dataclass(eq=False)
class Relation:
    """The layout of the regression, how its order was chosen, and the reasons to doubt its long run."""

    design: Design
    layout: Layout
    taus: list[float]
    options: CovarianceOptions
    criteria: pd.DataFrame | None
    cautions: list[str]
    #: The same regression with a step at each shift in the errors' spread, if the inference allows for any.
    stepped: QuantileProcess | None

    @cached_property
    def test(self) -> CointegrationTest:
        """The test of no relation with the fit's seed. Each level's part is what it would get alone."""
        seed, execution = self.options.seed, self.options.execution
        return cointegration_test(
            self.design, self.layout, self.taus, USUAL_DRAWS, seed, execution, shows_overall=False
        )
