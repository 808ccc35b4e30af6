"""A linear quantile regression on a moving window, for its coefficients by date."""
