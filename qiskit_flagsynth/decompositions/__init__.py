"""Private: arrays in, gate tables out. Knows nothing of Qiskit."""
