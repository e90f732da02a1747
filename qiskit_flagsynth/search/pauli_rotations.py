"""Rewriting a circuit as rotations about Pauli strings, followed by one Clifford operator.

Every Clifford gate is moved to the end, which turns the rotations that it passes into rotations
about other Pauli strings (Litinski, arXiv:1808.02892). Two rotations about the same string merge if
all between them commute with it. This shows structure that is too wide for any window.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.search.bricks import BrickCircuit, euler_angles

_QUARTER = math.pi / 2
# A rotation looks this far back for one to merge with.
_REACH = 200


class Pauli(NamedTuple):
    """The operator ``i^power · X^x · Z^z``, where ``x`` and ``z`` have a bit for each qubit."""

    x: int
    z: int
    power: int = 0

    def times(self, other: "Pauli", power: int = 0) -> "Pauli":
        """Return ``i^power · self · other``."""
        total = power + self.power + other.power + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, total % 4)

    def commutes(self, other: "Pauli") -> bool:
        """Tell whether two strings commute."""
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2

    @property
    def is_negative(self) -> bool:
        """Whether a Hermitian string is minus a product of X, Y and Z."""
        return (self.power - (self.x & self.z).bit_count()) % 4 == 2


class PauliRotations:
    """A circuit as ``C · ∏ exp(-i·angle·P/2)``, up to a global phase."""

    def __init__(self, circuit: BrickCircuit) -> None:
        self.qubits = len(circuit.last)
        #: The strings ``P``, which are not negative, with their angles, in time order.
        self.rotations: list[tuple[Pauli, float]] = []
        # The strings C†·X·C and C†·Z·C for each qubit.
        self._xs = [Pauli(1 << qubit, 0) for qubit in range(self.qubits)]
        self._zs = [Pauli(0, 1 << qubit) for qubit in range(self.qubits)]
        for (first, second), gates, _ in circuit.bricks:
            self._gate(first, gates[0])
            self._gate(second, gates[1])
            self._xs[first] = self._xs[first].times(self._zs[second])
            self._xs[second] = self._xs[second].times(self._zs[first])
        for qubit, gate in enumerate(circuit.last):
            self._gate(qubit, gate)

    def inverse_tableau(self) -> Array:
        """Return the stabilizer tableau of ``C†``."""
        bits = range(self.qubits)
        return np.array(
            [
                [*(p.x >> q & 1 for q in bits), *(p.z >> q & 1 for q in bits), p.is_negative]
                for p in (*self._xs, *self._zs)
            ],
            bool,
        )

    def _gate(self, qubit: int, gate: Array) -> None:
        for about_y, angle in zip((False, True, False), euler_angles(gate), strict=True):
            if abs(angle) > EXACT:
                x, z = self._xs[qubit], self._zs[qubit]
                self._rotate(x.times(z, 1) if about_y else z, angle)

    def _rotate(self, pauli: Pauli, angle: float) -> None:
        if pauli.is_negative:
            pauli, angle = pauli._replace(power=(pauli.power + 2) % 4), -angle
        if not _is_clifford(angle):
            angle += self._pop_equal(pauli)
        if not _is_clifford(angle):
            self.rotations.append((pauli, angle))
            return
        for _ in range(round(angle / _QUARTER) % 4):
            for strings in (self._xs, self._zs):
                strings[:] = [s if s.commutes(pauli) else pauli.times(s, 1) for s in strings]

    def _pop_equal(self, pauli: Pauli) -> float:
        """Remove a rotation about this string that can move to the end, and return its angle."""
        count = len(self.rotations)
        for index in range(count - 1, max(count - _REACH, 0) - 1, -1):
            if self.rotations[index][0] == pauli:
                return self.rotations.pop(index)[1]
            if not self.rotations[index][0].commutes(pauli):
                break
        return 0.0


def _is_clifford(angle: float) -> bool:
    return abs(math.remainder(angle, _QUARTER)) <= EXACT
