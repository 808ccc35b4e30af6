"""From a formula to the solver's arrays, and back to named parameters."""
