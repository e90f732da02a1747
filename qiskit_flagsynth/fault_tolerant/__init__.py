"""Circuits for fault-tolerant machines, where T and Toffoli gates are what counts."""
