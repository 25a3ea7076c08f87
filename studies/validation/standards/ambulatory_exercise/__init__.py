"""ISO 81060-2's added study of an ambulatory monitor under exercise."""
