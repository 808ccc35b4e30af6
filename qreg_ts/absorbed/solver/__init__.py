"""The exact solver for a quantile regression with many fixed effects."""
