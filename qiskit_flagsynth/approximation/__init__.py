"""Private: approximate and structured state preparation, in NumPy and without Qiskit."""
