"""The REST API for devices and members."""
