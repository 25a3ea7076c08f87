"""What a report says, as plain text, tables and geometry."""
