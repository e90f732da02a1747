"""The package's one error type."""

from qiskit.exceptions import QiskitError


class SynthesisError(QiskitError):
    """A numerical step could not reach the promised accuracy, so no circuit is returned."""
