"""Check a qreg_ts fit against R."""
