"""The estimators' accuracy and speed."""
