"""Preparing a state to a fidelity, or within a number of gates or layers."""
