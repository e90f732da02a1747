"""Reads Qiskit's circuits as Pauli rotations, and writes their networks back as circuits."""
