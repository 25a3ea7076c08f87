"""The only place that decides which reading counts, in which test and from which calibration."""
