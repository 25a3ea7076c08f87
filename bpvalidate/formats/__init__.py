"""Django's formats for dates and times."""
