"""From recordings to estimated pressures, with a folder for each feature."""
