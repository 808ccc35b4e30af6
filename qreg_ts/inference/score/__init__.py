"""The score test: at one quantile level, across levels, under a smooth loss, and the covariance it implies."""
