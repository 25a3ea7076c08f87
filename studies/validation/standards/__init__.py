"""A folder for each standard, with its own rules and their sources."""
