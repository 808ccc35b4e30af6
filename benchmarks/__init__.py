"""Speed against peers, and the papers' Monte Carlo tables. Run each as ``python -m benchmarks.NAME``."""
