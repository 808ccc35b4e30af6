"""Plumbing that knows no statistics: argument checks, seeds, compilation and the parallel map."""
