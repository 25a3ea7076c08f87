"""The release, which reports, runs and exports record."""

__version__ = "0.1.0"
