"""Warnings before the search, about a problem that runs but may not say what its writer means."""
