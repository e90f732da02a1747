"""Rewriting any circuit so that each CX joins neighbours and no qubit moves."""
