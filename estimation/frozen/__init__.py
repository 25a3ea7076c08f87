"""Trained models kept as files, and their estimates for new uploads."""
