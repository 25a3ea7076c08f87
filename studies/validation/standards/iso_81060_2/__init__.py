"""ISO 81060-2, for intermittent cuffs: its criteria, quotas and design."""
