"""Private: gates that other qubits select: rotations, diagonals, blocks and controls."""
