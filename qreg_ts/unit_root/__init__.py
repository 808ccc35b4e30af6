"""Tests for unit roots."""
