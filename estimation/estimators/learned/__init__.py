"""Regressions that learn from other subjects' features."""
