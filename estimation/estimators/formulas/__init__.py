"""Published formulas from pulse timing to pressure."""
