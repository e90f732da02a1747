"""Exact circuits for states, isometries and matrix product states."""
