"""Private: matrix factorisations. Knows nothing of Qiskit or of gates."""
