"""The linear family's own solvers."""
