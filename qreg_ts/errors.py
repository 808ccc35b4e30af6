"""The errors and warnings that the package raises."""

import warnings

from qreg_ts.support.caller import caller_depth


class QregError(Exception):
    """Base of every error raised by qreg_ts."""


class InputError(QregError, ValueError):
    """An argument, column or term cannot be used. The message says which, and what to do."""


class ConvergenceError(QregError, RuntimeError):
    """A solver could not prove that it had reached the optimum."""


class QregWarning(UserWarning):
    """Base of every warning raised by qreg_ts."""


class DataWarning(QregWarning):
    """The data has a feature that changes what is computed, such as a gap in its calendar."""


class NonUniqueWarning(QregWarning):
    """Other coefficients reach the same loss."""


class InferenceWarning(QregWarning):
    """Standard errors, intervals or p-values are missing or should not be trusted."""


class SolverWarning(QregWarning):
    """A solver took a slower route, or stopped before it converged."""


def warn(message: str, category: type[QregWarning]) -> None:
    """Raise a warning that points at the user's line, however deep the call is."""
    warnings.warn(message, category, stacklevel=caller_depth())
