"""The independent ways to compile a circuit, among whose results the selector chooses."""
