"""Stages of a preset pass manager. Each module builds one list of passes."""
