"""Filters and tags for a study's pages."""
