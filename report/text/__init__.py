"""Verdicts and results as plain text, for a terminal."""
