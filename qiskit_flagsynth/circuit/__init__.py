"""Circuits as gate tables, which `rows` defines, and their conversion to and from Qiskit."""
