"""The papers' data-generating processes, as seeded generators."""

from qreg_ts.simulation import dong, kono, zhang
from qreg_ts.simulation.constraints import sun_zhou
from qreg_ts.simulation.structural_change import wu_zhou

__all__ = ["dong", "kono", "sun_zhou", "wu_zhou", "zhang"]
