"""What the pages other than the report show: recruitment, the session sheet, results and the planner."""
