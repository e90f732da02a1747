"""Shortening a circuit by fitting shorter ones to its runs of gates on a few qubits."""
