"""Qiskit's approximation of one RZ by Clifford+T gates."""

import qiskit.synthesis

from qiskit_flagsynth.exceptions import SynthesisError
from qiskit_flagsynth.tables.rows import NAMES

AVAILABLE = hasattr(qiskit.synthesis, "gridsynth_rz")


def gridsynth(angle: float, epsilon: float) -> list[int]:
    """Return the gates of an RZ, up to a phase, within an error in the spectral norm."""
    if not AVAILABLE:
        raise SynthesisError("Approximating by Clifford+T gates needs Qiskit 2.3 or later.")
    # Qiskit measures in the diamond norm, which is twice the spectral one.
    circuit = qiskit.synthesis.gridsynth_rz(angle, min(2 * epsilon, 0.5))
    return [NAMES.index(item.name) for item in circuit.data if item.name != "id"]
