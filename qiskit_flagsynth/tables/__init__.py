"""Private: circuits as arrays, and what rewrites them. Knows nothing of Qiskit."""
