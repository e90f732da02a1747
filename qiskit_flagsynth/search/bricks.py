"""A circuit of CZ gates and one-qubit gates on any number of qubits, which is easy to edit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.search.ansatz import IDENTITY, Ansatz, Pair
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.rows import CX, RY, as_rows

# RY(π/2), which turns a CZ into a CX.
_QUARTER_TURN = np.array([[1, -1], [1, 1]], complex) / math.sqrt(2)


class Brick(NamedTuple):
    """A gate of determinant 1 on each of two qubits, and then a CZ."""

    pair: Pair
    gates: tuple[Array, Array]

    def with_gate(self, side: int, gate: Array) -> Brick:
        """Return the brick with another gate on its first or second qubit."""
        return Brick(self.pair, (self.gates[0], gate) if side else (gate, self.gates[1]))


def is_diagonal(gate: Array) -> bool:
    """Tell whether a one-qubit gate commutes with a CZ."""
    return abs(gate[1, 0]) <= EXACT


@dataclass
class BrickCircuit:
    """Bricks, then a last gate on every qubit, and a global phase."""

    bricks: list[Brick]
    last: list[Array]
    phase: float = 0.0

    @staticmethod
    def empty(qubits: int) -> BrickCircuit:
        """Return the identity."""
        return BrickCircuit([], [IDENTITY] * qubits)

    @staticmethod
    def from_gates(gates: Gates, qubits: int) -> BrickCircuit:
        """Return the circuit of a table of RZ, RY and CX gates."""
        circuit = BrickCircuit([], [IDENTITY] * qubits, gates.phase)
        for kind, target, control, angle in as_rows(gates.table):
            if kind == CX:
                circuit.cx(control, target)
                continue
            cos, sin = math.cos(angle / 2), math.sin(angle / 2)
            a, b = (cos, sin) if kind == RY else (complex(cos, -sin), 0)
            circuit.last[target] = np.array([[a, -b], [b, a.conjugate()]]) @ circuit.last[target]
        return circuit

    @staticmethod
    def from_ansatz(ansatz: Ansatz, phase: float = 0.0) -> BrickCircuit:
        """Return the circuit of an ansatz of CZ gates."""
        blocks = ansatz.blocks
        bricks = [Brick(p, (blocks[3 * k], blocks[3 * k + 1])) for k, p in enumerate(ansatz.pairs)]
        return BrickCircuit(bricks, list(blocks[-ansatz.qubits :]), phase)

    def copy(self) -> BrickCircuit:
        """Return a circuit that can be edited apart from this one."""
        return BrickCircuit(self.bricks.copy(), self.last.copy(), self.phase)

    def gate(self, qubit: int, matrix: Array) -> None:
        """Append any one-qubit unitary."""
        half = cmath.phase(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) / 2
        self.last[qubit] = matrix @ self.last[qubit] * cmath.exp(-1j * half)
        self.phase += half

    def cz(self, first: int, second: int) -> None:
        """Append a CZ."""
        self.bricks.append(Brick((first, second), (self.last[first], self.last[second])))
        self.last[first] = self.last[second] = IDENTITY

    def cx(self, control: int, target: int) -> None:
        """Append a CX."""
        self.last[target] = _QUARTER_TURN.T @ self.last[target]
        self.cz(control, target)
        self.last[target] = _QUARTER_TURN

    def extend(self, other: BrickCircuit, qubits: Sequence[int]) -> None:
        """Append a circuit, with its qubit ``i`` on ``qubits[i]``."""
        for (first, second), gates in other.bricks:
            for qubit, gate in zip((qubits[first], qubits[second]), gates, strict=True):
                self.last[qubit] = gate @ self.last[qubit]
            self.cz(qubits[first], qubits[second])
        for qubit, gate in zip(qubits, other.last, strict=True):
            self.last[qubit] = gate @ self.last[qubit]
        self.phase = math.remainder(self.phase + other.phase, math.tau)

    def to_ansatz(self) -> Ansatz:
        """Return the circuit without its global phase."""
        blocks = [gate for brick in self.bricks for gate in (*brick.gates, IDENTITY)]
        pairs = tuple(brick.pair for brick in self.bricks)
        return Ansatz(len(self.last), pairs, np.array([*blocks, *self.last], complex))

    def depth(self) -> int:
        """Return the number of layers of CZ gates."""
        layers = [0] * len(self.last)
        for (first, second), _ in self.bricks:
            layers[first] = layers[second] = max(layers[first], layers[second]) + 1
        return max(layers)
