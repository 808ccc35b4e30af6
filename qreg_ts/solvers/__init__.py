"""Optimisers. Arrays in, arrays out."""
