"""The search over a single-index model's directions, on arrays."""
