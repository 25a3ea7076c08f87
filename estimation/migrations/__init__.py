"""Changes to the database; a released one is never edited."""
