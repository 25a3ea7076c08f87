"""The commands for tables and stored studies."""
