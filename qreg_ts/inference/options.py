"""The user's choice of covariance, checked once when the model is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qreg_ts.errors import InputError
from qreg_ts.inference.bandwidths import LEVEL_RULES, RESIDUAL_RULES, check_bandwidth
from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.long_run import check_kernel
from qreg_ts.inference.panels import Panel
from qreg_ts.inference.resampling import check_draws
from qreg_ts.losses import Loss, Quantile
from qreg_ts.support.checks import check_choice, check_count, check_number
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.types import Array, Seed

_KEYS = {
    "nid": ("bandwidth",),
    "iid": ("bandwidth",),
    "ker": ("bandwidth",),
    "boot": ("n_boot", "groups"),
    "cluster": ("groups", "bandwidth"),
    "hac": ("bandwidth", "kernel", "density_bandwidth"),
    "block": ("n_boot", "block_size"),
    "multiplier": ("n_boot", "block_size", "bandwidth"),
}
#: The keys of a family that has the score test.
SCORE_KEYS = _KEYS | {name: (*_KEYS[name], "inference") for name in ("hac", "cluster", "multiplier")}
SERIAL = ("hac", "block", "multiplier")


@dataclass(frozen=True, eq=False)
class CovarianceOptions:
    """``density`` is the bandwidth of the errors' density, and ``lags`` that of the long-run covariance."""

    cov_type: str
    density: str | float | None = None
    lags: float | None = None
    kernel: str = "bartlett"
    block_size: int | None = None
    n_boot: int | None = None
    groups: Array | None = field(default=None, repr=False)
    seed: int = 0
    execution: Execution = field(default_factory=Execution)
    #: Whether p-values, intervals and errors come from the score test. Release 0.1.0 stored neither field.
    inference: str = "wald"
    panel: Panel | None = field(default=None, repr=False)

    @property
    def dependence(self) -> Dependence:
        """How a long-run variance is estimated: as ``"hac"`` was told to, or else as it would by default."""
        if self.cov_type == "hac":
            return Dependence(self.kernel, self.lags, panel=self.panel)
        lags = self.block_size if self.cov_type == "multiplier" else None
        return Dependence(lags=lags, groups=self.groups, panel=self.panel)

    @property
    def assumes_independence(self) -> bool:
        return self.cov_type not in SERIAL and self.groups is None


def check_cov_keys(
    cov_type: Any, cov_kwds: Any, methods: Mapping[str, tuple[str, ...]] = _KEYS
) -> tuple[str, Mapping[str, Any]]:
    """Return the method's name and its settings, none of which may be foreign to it.

    ``methods`` gives the keys that each of a family's covariances takes.
    """
    cov_type = check_choice(cov_type.lower() if isinstance(cov_type, str) else cov_type, "cov_type", methods)
    if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
        raise InputError(f"cov_kwds must be a dict, not {type(cov_kwds).__name__}.")
    settings = dict(cov_kwds or {})
    if cov_type == "hac" and "maxlags" in settings:  # statsmodels' name.
        if "bandwidth" in settings:
            raise InputError("In cov_kwds, maxlags and bandwidth are two names for one setting. Give one.")
        settings["bandwidth"] = settings.pop("maxlags")
    for key in settings:
        if key not in methods[cov_type]:
            users = [repr(name) for name, keys in methods.items() if key in keys]
            users += ["'hac'"] if key == "maxlags" and "hac" in methods else []
            hint = f" It belongs to cov_type {' or '.join(users)}." if users else ""
            raise InputError(
                f"cov_kwds has the key {key!r}, but cov_type={cov_type!r} takes only "
                f"{list(methods[cov_type])}.{hint}"
            )
    if cov_type == "cluster" and settings.get("groups") is None:
        raise InputError("cov_type='cluster' needs cov_kwds={'groups': ...}: a column's name or an array.")
    return cov_type, settings


def covariance_options(
    cov_type: str,
    settings: Mapping[str, Any],
    loss: Loss,
    shape: tuple[int, int],
    groups: Array | None,
    seed: Seed,
    execution: Execution,
    *,
    has_score_test: bool = False,
    panel: Panel | None = None,
) -> CovarianceOptions:
    """Check the values of settings that passed :func:`check_cov_keys`. ``shape`` is rows by coefficients.

    With ``has_score_test``, ``"hac"`` defaults to cosine terms, and a quantile fit to the score test.
    """
    n, p = shape
    length = n if panel is None else panel.length
    density_key = "density_bandwidth" if cov_type == "hac" else "bandwidth"
    rules = LEVEL_RULES if cov_type in ("iid", "nid") else RESIDUAL_RULES
    density = check_bandwidth(settings.get(density_key), density_key, rules)
    if density is not None and not loss.needs_bandwidth:
        raise InputError(f"{loss!r} needs no estimate of a density, so {density_key} would have no effect.")
    lags, size, n_boot = settings.get("bandwidth"), settings.get("block_size"), settings.get("n_boot")
    if cov_type == "hac" and lags is not None and lags != 0:
        lags = check_number(lags, "With cov_type='hac', bandwidth counts lags and", 0, length)
    if groups is not None and groups.max() < 1:
        raise InputError("groups has only one cluster on the rows used; at least two are needed.")
    inference, kernel = "wald", "bartlett"
    if settings.get("inference") is not None:
        choices = ["score", "wald", "projected"] if cov_type == "multiplier" else ["score", "wald"]
        inference = check_choice(settings["inference"], "inference", choices)
    elif (has_score_test and cov_type == "multiplier") or (
        has_score_test and cov_type == "hac" and isinstance(loss, Quantile)
    ):
        inference = "score"
    if has_score_test and cov_type == "hac" and lags is None and settings.get("inference") != "wald":
        kernel = "cosine"
    return CovarianceOptions(
        cov_type,
        density=density,
        lags=lags if cov_type == "hac" else None,
        kernel=check_kernel(settings.get("kernel") or kernel, has_score_test),
        block_size=None if size is None else check_count(size, "block_size", 1, max(1, length // 2)),
        n_boot=None if n_boot is None else check_draws(n_boot, 8 * p),
        groups=groups,
        seed=fix_seed(seed),
        execution=execution,
        inference=inference,
        panel=panel,
    )
