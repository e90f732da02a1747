"""Searching for a small matrix's shortest circuit, by editing one and fitting it again."""
