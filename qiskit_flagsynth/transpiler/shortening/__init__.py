"""Shortening ordinary circuits: reading their gates for the search, and writing its results."""
