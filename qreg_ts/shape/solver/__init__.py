"""Kono's (2025) programme: quantile coefficients that are polynomials in the level, under inequalities."""
