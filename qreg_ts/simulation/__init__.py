"""The papers' data-generating processes, as seeded generators."""

from qreg_ts.simulation.constraints import sun_zhou
from qreg_ts.simulation.structural_change import wu_zhou

__all__ = ["sun_zhou", "wu_zhou"]
