"""Bandwidths for the density of the errors at the fit."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from qreg_ts.errors import InputError
from qreg_ts.losses import normal_kernel
from qreg_ts.support.checks import check_choice, check_number
from qreg_ts.support.types import Array

LEVEL_RULES = ("hall-sheather", "bofinger")
RESIDUAL_RULES = (*LEVEL_RULES, "silverman", "cv")
_CV_BINS = 2**13


def check_bandwidth(given: Any, name: str = "bandwidth", rules: tuple[str, ...] = RESIDUAL_RULES) -> Any:
    """Return a rule's name, a positive number or None."""
    if given is None:
        return None
    if isinstance(given, str):
        return check_choice(given.lower().replace("_", "-"), f"{name}, unless it is a number,", rules)
    return check_number(given, name, 0)


def level_rule(n: int, tau: float, rule: str = "hall-sheather") -> float:
    """Return Hall and Sheather's (1988) or Bofinger's (1975) bandwidth, on the scale of tau."""
    z = ndtri(tau)
    density = np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    if rule == "bofinger":
        return float((4.5 * density**4 / (2 * z * z + 1) ** 2 / n) ** 0.2)
    return float((1.5 * ndtri(0.975) ** 2 * density**2 / (2 * z * z + 1) / n) ** (1 / 3))


def level_bandwidth(n: int, tau: float, given: str | float | None = None) -> float:
    """Return an h that keeps tau - h and tau + h within (0, 1). A rule's is halved until it does."""
    room = min(tau, 1 - tau)
    if given is None or isinstance(given, str):
        h = level_rule(n, tau, given or "hall-sheather")
        while h >= room:
            h /= 2
        return h
    if given >= room:
        raise InputError(
            f"This bandwidth is on the scale of tau, so at tau={tau:g} it must be below {room:g}."
        )
    return given


def residual_bandwidth(resid: Array, tau: float, given: str | float | None = None) -> float:
    """Return the normal kernel's standard deviation, in the residuals' units. Zero if they have no spread."""
    if given is not None and not isinstance(given, str):
        return given
    n = len(resid)
    lower, upper = np.quantile(resid, [0.25, 0.75])
    spread = float(min(resid.std(ddof=1), (upper - lower) / 1.34)) if n > 1 else 0.0
    if given in ("silverman", "cv"):
        h = 0.9 * spread * n**-0.2
        return _cross_validated(resid, h) if given == "cv" and h > 0 else h
    h = level_bandwidth(n, tau, given)
    return float(ndtri(tau + h) - ndtri(tau - h)) * spread


def _cross_validated(resid: Array, pilot: float) -> float:
    """Minimise the leave-one-out estimate of the density's integrated squared error, near ``pilot``.

    The residuals are binned, so that the pairs are counted in linear time.
    """
    n, step = len(resid), pilot / 40
    bins = np.rint((resid - np.median(resid)) / step + _CV_BINS // 2)
    counts = np.bincount(bins[(bins >= 0) & (bins < _CV_BINS)].astype(int), minlength=_CV_BINS)
    pairs = np.fft.irfft(np.abs(np.fft.rfft(counts, 2 * _CV_BINS)) ** 2)[:_CV_BINS]
    pairs[1:] *= 2
    gaps, others = step * np.arange(_CV_BINS), pairs - np.eye(1, _CV_BINS)[0] * counts.sum()
    candidates = pilot * np.geomspace(0.25, 4, 49)
    errors = [
        pairs @ normal_kernel(gaps, np.sqrt(2) * h) / n - 2 * others @ normal_kernel(gaps, h) / (n - 1)
        for h in candidates
    ]
    return float(candidates[np.argmin(errors)])
