"""Compiling a circuit in several ways, and choosing the result that is best by the objective."""
