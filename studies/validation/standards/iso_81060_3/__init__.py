"""ISO 81060-3, for continuous devices beside an arterial line."""
