"""What happened in a study, and what it shows: records, their validation and reports."""
