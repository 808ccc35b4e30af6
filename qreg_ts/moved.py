"""Where the classes and functions that earlier releases pickled live today.

A pickle names each class by its module. A module that no longer exists is served from the table below, so
that plain ``pickle.load`` opens a stored result.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Released path -> today's path, both within the package. A row stays for ever.
MOVED = {
    "cointegration.autoregression.Autoregression": "cointegration.variance.autoregression.Autoregression",
    "cointegration.layout.Layout": "cointegration.model.layout.Layout",
    "cointegration.layout.Place": "cointegration.model.layout.Place",
    "cointegration.linearisation.Linearisation": "cointegration.variance.linearisation.Linearisation",
    "cointegration.terms.IndexTerm": "cointegration.model.terms.IndexTerm",
    "cointegration.stationarity.unit_roots": "unit_root.stationarity.unit_roots",
    "cointegration.uncertainty.Uncertainty": "cointegration.inference.IndexInference",
    "forecasting.evaluation.backtest": "forecasting.estimator.backtest",
    "formula.timeline.Calendar": "formula.time.calendar.Calendar",
    "breaks.testable.break_test": "breaks.estimator.break_test",
    "linear.estimators.mreg": "linear.estimator.mreg",
    "linear.estimators.rq": "linear.estimator.rq",
    "linear.estimators.rq_fit": "linear.estimator.rq_fit",
    "linear.prediction.Prediction": "results.prediction.Prediction",
    "linear.uncertainty.Uncertainty": "linear.inference.LinearInference",
    "shape.covariance.Uncertainty": "shape.inference.ShapeInference",
    "shape.expressions.Expression": "shape.restrictions.expressions.Expression",
    "shape.expressions.Restriction": "shape.restrictions.expressions.Restriction",
    "shape.expressions.Source": "shape.restrictions.expressions.Source",
    "shape.shapes.Bounded": "shape.restrictions.shapes.Bounded",
    "shape.shapes.Concave": "shape.restrictions.shapes.Concave",
    "shape.shapes.Convex": "shape.restrictions.shapes.Convex",
    "shape.shapes.Decreasing": "shape.restrictions.shapes.Decreasing",
    "shape.shapes.Increasing": "shape.restrictions.shapes.Increasing",
    "solvers.index_model.Index": "cointegration.solver.model.Index",
    "solvers.index_model.IndexModel": "cointegration.solver.model.IndexModel",
    "solvers.index_model.Point": "cointegration.solver.model.Point",
    "solvers.process.inequality.Inequality": "shape.solver.inequality.Inequality",
    "solvers.process.problem.ProcessProblem": "shape.solver.problem.ProcessProblem",
    "solvers.process.problem.ProcessSolution": "shape.solver.problem.ProcessSolution",
    "threshold.coefficients.RegimeErrors": "threshold.inference.RegimeErrors",
    "threshold.fitting.tqar": "threshold.estimator.tqar",
    "threshold.regimes.Regime": "threshold.solver.regimes.Regime",
    "threshold.regimes.Split": "threshold.solver.regimes.Split",
    "threshold.search.Profile": "threshold.solver.search.Profile",
}
_PACKAGE = "qreg_ts."


class _FormerModules:
    """An import hook of last resort: it is asked only for modules that no file provides."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if any((_PACKAGE + former).startswith(name + ".") for former in MOVED) and name.startswith(_PACKAGE):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_current, module.__name__)


def _current(module: str, name: str) -> object:
    path = MOVED.get(f"{module}.{name}".removeprefix(_PACKAGE))
    if path is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, current_name = path.rpartition(".")
    return getattr(import_module(_PACKAGE + home), current_name)


def serve_former_modules() -> None:
    """Let ``pickle`` import the modules of earlier releases."""
    sys.meta_path.append(_FormerModules())
