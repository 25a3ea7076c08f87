"""The simulated studies and logins of `make demo`."""
