"""Bandwidths, covariances, bootstraps and tests, on arrays."""
