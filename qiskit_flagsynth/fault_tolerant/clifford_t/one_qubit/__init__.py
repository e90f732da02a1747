"""One-qubit gates as words of Clifford and T gates."""
