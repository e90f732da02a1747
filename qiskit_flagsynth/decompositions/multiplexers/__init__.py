"""Private: multiplexed rotations and gates, diagonals, and controlled gates."""
