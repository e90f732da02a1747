"""Shortening a circuit of any size, exactly or to a fidelity."""
