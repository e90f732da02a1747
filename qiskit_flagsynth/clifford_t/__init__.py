"""Private: circuits of Clifford and T gates, exact or to an error. Knows nothing of Qiskit."""
