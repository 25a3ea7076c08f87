"""The report object, built for a table or a stored method."""
