"""Private: fitting the one-qubit blocks between given entanglers. Knows nothing of Qiskit."""
