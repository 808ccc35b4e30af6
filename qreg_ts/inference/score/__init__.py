"""The score test: at one level, across levels, under a smooth loss, and the covariance it implies."""
