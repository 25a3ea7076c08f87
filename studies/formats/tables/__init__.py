"""Study tables and tables of published figures, from cells to records and back."""
