"""Searching for short circuits, by editing a circuit and fitting it again."""
