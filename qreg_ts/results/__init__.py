"""What every fit answers, written once.

There are two bases. ``Estimates`` is one vector of estimates, and ``Collection`` holds several under keys.
``Fit`` and ``LevelFits`` add to them the residuals and predictions of a model that was fitted to rows.
"""

from qreg_ts.results.collection import Collection, Combinations
from qreg_ts.results.estimates import Combination, Contrasts, Estimates
from qreg_ts.results.fit import Fit, LikelihoodFit
from qreg_ts.results.levels import LevelFits
from qreg_ts.results.prediction import Prediction
from qreg_ts.results.storage import load

__all__ = [
    "Collection",
    "Combination",
    "Combinations",
    "Contrasts",
    "Estimates",
    "Fit",
    "LevelFits",
    "LikelihoodFit",
    "Prediction",
    "load",
]
