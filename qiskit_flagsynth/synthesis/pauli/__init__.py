"""Circuits as rotations about Pauli strings and a Clifford, and their synthesis on given links."""
