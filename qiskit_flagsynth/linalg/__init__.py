"""Private: matrix factorisations and Numba support. Nothing here knows of Qiskit or of gates."""
