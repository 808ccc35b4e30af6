"""Laws that are fitted to a few quantiles in each row, on arrays."""
