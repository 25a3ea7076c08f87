"""Serving, the demo, backup and restore."""
