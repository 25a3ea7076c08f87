"""Workbooks and statistics files. files.py is the door; the other modules run in a process of their own."""
