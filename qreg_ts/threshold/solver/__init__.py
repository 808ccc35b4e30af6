"""The exact search for a threshold, on arrays."""
