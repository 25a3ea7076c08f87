"""The six tests that the European Society of Hypertension recommends for cuffless devices."""
