"""Estimation's part of a study's audit trail and export."""
