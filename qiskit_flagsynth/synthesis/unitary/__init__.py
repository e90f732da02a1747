"""Decompositions of generic unitaries, exact or up to a diagonal."""
