"""Transpiler passes, one in each module."""
