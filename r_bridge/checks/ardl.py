"""A quantile ARDL: its regression against ``rq``, and its long run against that of R's coefficients."""

from typing import Any

from qreg_ts.ardl import ARDLResults
from r_bridge.checks.base import OTHER_COEFFICIENTS
from r_bridge.checks.quantile import QuantileCheck
from r_bridge.ledger import INFERENCE, NO_COUNTERPART, Ledger
from r_bridge.script import r_vector


class ARDLCheck(QuantileCheck):
    """R builds the lags and changes itself, wherever it can read the formula."""

    positional = True

    def _long_run_code(self) -> str:
        layout = self.fit._relation.layout
        return (
            "# The long-run coefficients, and then the speed of adjustment.\n"
            "long_run <- function(b) {\n"
            f"  adjustment <- sum(b[{r_vector(layout.lags + 1)}]) - 1\n"
            f"  c(-b[{r_vector(layout.levels + 1)}] / adjustment, adjustment = adjustment)\n"
            "}"
        )

    def show_code(self) -> str:
        return f"{self._long_run_code()}\napply(as.matrix(coef(fit)), 2, long_run)\n{super().show_code()}"

    def answer_code(self, arguments: str) -> str:
        each_level = "answers$long_run <- lapply(models, function(fit) long_run(coef(fit)))"
        return f"{super().answer_code(arguments)}\n{self._long_run_code()}\n{each_level}"

    def judge(self, answers: Any, ledger: Ledger) -> None:
        super().judge(answers, ledger)
        for fit, answer, theirs in zip(self.levels, answers["levels"], answers["long_run"], strict=True):
            assert isinstance(fit, ARDLResults)
            ours, may_tie = fit._equilibrium().params, not (fit.unique and answer["unique"][0])
            ledger.compare(
                "long run",
                ours,
                theirs,
                INFERENCE,
                terms=list(ours.index),
                tau=fit._own_taus()[0],
                excuse=OTHER_COEFFICIENTS if may_tie else None,
            )
        ledger.omit("long-run intervals, tests", NO_COUNTERPART, "quantreg has no inference on a long run.")
