"""Multiplexed rotations, multiplexed one-qubit gates and diagonals."""
