"""Approximating a state by a brickwork circuit that is fitted as a whole."""
