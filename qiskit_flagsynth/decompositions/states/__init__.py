"""Private: states, isometries and matrix product states."""
