"""Exact fits to a sample that grows row by row, each from the last: the work of a search for a split."""
