"""Tests of hypotheses on a single-index fit, and checks of its assumptions."""
