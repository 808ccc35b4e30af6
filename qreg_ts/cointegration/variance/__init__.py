"""The covariance of a single-index fit."""
