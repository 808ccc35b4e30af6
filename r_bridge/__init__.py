"""Check a qreg_ts fit against R. Importing this package does not start R; `compare` and `to_r` do."""

from r_bridge.bridge import compare, r_script, to_r
from r_bridge.installation import RUnavailableError
from r_bridge.report import Report
from r_bridge.session import RError, is_available

__all__ = ["RError", "RUnavailableError", "Report", "compare", "is_available", "r_script", "to_r"]
