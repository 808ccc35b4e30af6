"""The test of a linear model against a threshold."""
