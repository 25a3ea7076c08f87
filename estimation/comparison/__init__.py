"""A study's methods ranked side by side: its actions, page, API and output."""
