"""The draft guidance on cuffless devices that the FDA issued in January 2026."""
