"""Replacing matrices and gates by their circuits, for the passes and plugins."""
