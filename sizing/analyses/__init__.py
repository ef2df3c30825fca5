"""Analyses: what all have in common and, in `kinds`, what each is."""
