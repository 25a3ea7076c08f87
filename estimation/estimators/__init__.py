"""From features to pressures, without Django."""
