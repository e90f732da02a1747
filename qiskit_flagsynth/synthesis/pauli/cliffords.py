"""A circuit of Clifford gates, with its action on Pauli strings and its exact global phase."""

import math
from collections.abc import Sequence

import numpy as np

from qiskit_flagsynth.synthesis.pauli.frame import X_AXIS, Y_AXIS, Z_AXIS, PauliFrame
from qiskit_flagsynth.synthesis.pauli.phase import CZ, H, S, eighth_turns


class CliffordCircuit:
    """Is told Clifford gates in time order."""

    def __init__(self, labels: Sequence[int]) -> None:
        """Start with the identity. ``labels`` is as in `PauliFrame`."""
        self.qubits = len(labels)
        self.frame = PauliFrame(labels)
        # The same gates as rows for `eighth_turns`, one after another.
        self._gates: list[int] = []

    def hadamard(self, qubit: int) -> None:
        """Append a Hadamard gate."""
        self.frame.hadamard(qubit)
        self._gates += (H, qubit, 0)

    def root(self, qubit: int, axis: int, power: int) -> None:
        """Append a power of the square root of X, Y or Z, whose eigenvalues are 1 and i."""
        self.frame.quarter_turns(qubit, axis, power)
        self._append_in_basis(qubit, axis, (S, qubit, power % 4))

    def controlled(self, control: int, target: int, axis: int) -> None:
        """Append a controlled X, Y or Z."""
        self.frame.controlled(control, target, axis)
        self._append_in_basis(target, axis, (CZ, control, target))

    def _append_in_basis(self, qubit: int, axis: int, gate: tuple[int, int, int]) -> None:
        if axis == Z_AXIS:
            self._gates += gate
        elif axis == X_AXIS:
            self._gates += (H, qubit, 0, *gate, H, qubit, 0)
        elif axis == Y_AXIS:
            self._gates += (S, qubit, 3, H, qubit, 0, *gate, H, qubit, 0, S, qubit, 1)

    def phase_over(self, other: "CliffordCircuit", places: Sequence[int]) -> float:
        """Return the phase by which this circuit differs from another with the same action.

        Args:
            places: For each of the other's qubits, the qubit on which it ends in this circuit.
        """
        own = np.array(self._gates, np.int64).reshape(-1, 3)
        inverse, moved = np.array(other._gates, np.int64).reshape(-1, 3)[::-1], np.array(places)
        is_cz = inverse[:, 0] == CZ
        inverse[:, 1] = moved[inverse[:, 1]]
        inverse[is_cz, 2] = moved[inverse[is_cz, 2]]
        inverse[~is_cz, 2] = -inverse[~is_cz, 2] % 4
        return math.pi / 4 * eighth_turns(np.concatenate([own, inverse]), self.qubits)
