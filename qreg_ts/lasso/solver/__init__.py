"""The exact solver of the penalised programme."""
