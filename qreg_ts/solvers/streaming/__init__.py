"""Fit a long design in a few passes over its pieces, in memory, on disk or on a cluster."""
