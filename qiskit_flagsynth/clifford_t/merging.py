"""Merging rotations that lie far apart in a circuit, which is also called phase folding.

Seen from the circuit's start, through the Clifford gates before it, each rotation is about a Pauli
string. Two rotations about the same string merge if all between them commute with it. Two T gates
so become a Clifford. See Zhang and Chen, arXiv:1903.12456.
"""

from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array

X_AXIS, Y_AXIS, Z_AXIS = range(3)
# A rotation is not merged across more rotations than this, which keeps the time linear.
_MAX_DISTANCE = 4096


class _Pauli(NamedTuple):
    """``i^power · X^x · Z^z``, with one bit of x and z for each qubit."""

    x: int
    z: int
    power: int

    def times(self, other: "_Pauli") -> "_Pauli":
        power = self.power + other.power + 2 * (self.z & other.x).bit_count()
        return _Pauli(self.x ^ other.x, self.z ^ other.z, power % 4)

    def anticommutes(self, other: "_Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 1


class RotationMerger:
    """Is told a circuit's gates in time order, and finds the rotations that merge."""

    def __init__(self, qubits: int) -> None:
        # The X, Y and Z of each qubit, as seen from the start.
        self._frame = [
            [_Pauli(bit, 0, 0), _Pauli(bit, bit, 1), _Pauli(0, bit, 0)]
            for bit in (1 << qubit for qubit in range(qubits))
        ]
        # The strings of the rotations so far, with None for those that have merged into later ones.
        self._strings: list[_Pauli | None] = []
        # For each string without its sign: the place, label and angle of its rotations.
        self._rotations: dict[tuple[int, int], list[tuple[int, int, float]]] = {}

    def clifford(self, qubit: int, rotation: Array) -> None:
        """Pass a one-qubit Clifford, given by how it turns the Bloch sphere."""
        old, axes = self._frame[qubit], np.abs(rotation).argmax(axis=1).tolist()
        self._frame[qubit] = [
            old[axis].times(_Pauli(0, 0, 2 * int(rotation[row, axis] < 0)))
            for row, axis in enumerate(axes)
        ]

    def controlled(self, control: int, target: int, axis: int) -> None:
        """Pass a controlled Pauli gate."""
        z, applied = self._frame[control][Z_AXIS], self._frame[target][axis]
        for qubit, kept, factor in ((control, Z_AXIS, applied), (target, axis, z)):
            images = enumerate(self._frame[qubit])
            self._frame[qubit] = [old if i == kept else old.times(factor) for i, old in images]

    def block(self, qubit: int) -> None:
        """Pass any other operation on a qubit."""
        self._strings += self._frame[qubit][::2]

    def take_earlier(self, qubit: int, axis: int) -> tuple[int, float] | None:
        """Remove a rotation that can move here, if there is one, and return its label and angle."""
        string = self._frame[qubit][axis]
        if not (earlier := self._rotations.get(string[:2])):
            return None
        place, label, angle = earlier[-1]
        if len(self._strings) - place > _MAX_DISTANCE:
            return None
        for index in reversed(range(place + 1, len(self._strings))):
            if (other := self._strings[index]) is not None and other.anticommutes(string):
                return None
        earlier.pop()
        same_sign, self._strings[place] = self._strings[place] == string, None
        return label, angle if same_sign else -angle

    def rotation(self, qubit: int, axis: int, angle: float, label: int) -> None:
        """Pass a rotation that is no Clifford."""
        string = self._frame[qubit][axis]
        self._rotations.setdefault(string[:2], []).append((len(self._strings), label, angle))
        self._strings.append(string)
