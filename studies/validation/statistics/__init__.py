"""Figures computed from the ledger's rows, with no standard's pass marks."""
