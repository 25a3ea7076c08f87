"""Ranking, significance and drift of several methods on the same pairs."""
