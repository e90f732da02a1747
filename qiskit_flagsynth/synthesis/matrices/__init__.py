"""Choosing the cheapest circuit for each kind of matrix. Start at `decompose`."""
