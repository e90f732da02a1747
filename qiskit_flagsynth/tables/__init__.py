"""Private: circuits as arrays with one row for each gate. Nothing here knows of Qiskit."""
