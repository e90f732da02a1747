"""What a target needs: its links, its two-qubit gate and its translation rules."""
