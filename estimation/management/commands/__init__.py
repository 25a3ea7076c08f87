"""The commands for features, runs and recording."""
