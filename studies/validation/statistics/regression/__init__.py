"""The fits that the baselines and the estimators share."""
