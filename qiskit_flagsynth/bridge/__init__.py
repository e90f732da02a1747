"""Private: gate tables to Qiskit's objects and back, and Qiskit's routines on tables."""
