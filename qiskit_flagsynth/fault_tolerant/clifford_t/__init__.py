"""Circuits of Clifford and T gates, exact or to an error. Start at `selection`."""
