"""From a formula and a DataFrame to arrays, and from constraints in words to matrices."""

from qreg_ts.formula.design import Design, build_design
from qreg_ts.formula.encoder import Encoded, Encoder
from qreg_ts.formula.time import Entity, Subset, Time

__all__ = ["Design", "Encoded", "Encoder", "Entity", "Subset", "Time", "build_design"]
