"""A circuit of one-qubit gates and one kind of two-qubit gate, which is easy to edit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import CX, RY, as_rows
from qiskit_flagsynth.fitting.ansatz import CZ, IDENTITY, ISWAP, RZZ, Ansatz, Entangler, Pair
from qiskit_flagsynth.linalg.arrays import Array, adjoint

# RY(π/2), which turns a CZ into a CX.
_QUARTER_TURN = np.array([[1, -1], [1, 1]], complex) / math.sqrt(2)
_CZ = np.diag([1, 1, 1, -1 + 0j])


class Brick(NamedTuple):
    """A gate of determinant 1 on each of two qubits, and then the two-qubit gate."""

    pair: Pair
    gates: tuple[Array, Array]
    #: The angle of the two-qubit gate, if that is an RZZ.
    angle: float = 0.0


@dataclass
class BrickCircuit:
    """Bricks, then a last gate on every qubit, and a global phase."""

    bricks: list[Brick]
    last: list[Array]
    phase: float = 0.0
    entangler: Entangler = CZ

    @staticmethod
    def empty(qubits: int, entangler: Entangler = CZ) -> BrickCircuit:
        """Return the identity."""
        return BrickCircuit([], [IDENTITY] * qubits, 0.0, entangler)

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

    @property
    def size(self) -> tuple[int, int]:
        """The number of two-qubit gates, and the number of layers that they take."""
        return len(self.bricks), max(self.layers(), default=0)

    def layers(self) -> list[int]:
        """Return the earliest layer of each brick, counted from 1."""
        reached, layers = [0] * len(self.last), []
        for brick in self.bricks:
            first, second = brick.pair
            reached[first] = reached[second] = max(reached[first], reached[second]) + 1
            layers.append(reached[first])
        return layers

    def gate(self, qubit: int, matrix: Array) -> None:
        """Append any one-qubit unitary."""
        half = cmath.phase(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) / 2
        self.last[qubit] = matrix @ self.last[qubit] * cmath.exp(-1j * half)
        self.phase += half

    def entangle(self, first: int, second: int, angle: float = 0.0) -> None:
        """Append the two-qubit gate."""
        self.bricks.append(Brick((first, second), (self.last[first], self.last[second]), angle))
        self.last[first] = self.last[second] = IDENTITY

    def cx(self, control: int, target: int) -> None:
        """Append a CX to a circuit of CZ gates."""
        self.last[target] = _QUARTER_TURN.T @ self.last[target]
        self.entangle(control, target)
        self.last[target] = _QUARTER_TURN

    def extend(self, other: BrickCircuit, qubits: Sequence[int]) -> None:
        """Append a circuit, with its qubit ``i`` on ``qubits[i]``."""
        for (first, second), gates, angle in other.bricks:
            for qubit, gate in zip((qubits[first], qubits[second]), gates, strict=True):
                self._apply_special(qubit, gate)
            self.entangle(qubits[first], qubits[second], angle)
        for qubit, gate in zip(qubits, other.last, strict=True):
            self._apply_special(qubit, gate)
        self.phase = math.remainder(self.phase + other.phase, math.tau)

    def _apply_special(self, qubit: int, gate: Array) -> None:
        """Append a gate of determinant 1. Most of the products are with the identity."""
        if gate is not IDENTITY:
            before = self.last[qubit]
            self.last[qubit] = gate if before is IDENTITY else gate @ before

    def inverse(self) -> BrickCircuit:
        """Return the inverse of a circuit of CZ or RZZ gates."""
        last, bricks = [adjoint(gate) for gate in self.last], []
        for (first, second), gates, angle in reversed(self.bricks):
            bricks.append(Brick((first, second), (last[first], last[second]), -angle))
            last[first], last[second] = adjoint(gates[0]), adjoint(gates[1])
        return BrickCircuit(bricks, last, -self.phase, self.entangler)

    def to_ansatz(self) -> Ansatz:
        """Return a circuit of CZ gates without its global phase."""
        blocks = [gate for brick in self.bricks for gate in (*brick.gates, IDENTITY)]
        pairs = tuple(brick.pair for brick in self.bricks)
        return Ansatz(len(self.last), pairs, np.array([*blocks, *self.last], complex))

    def apply(self, columns: Array) -> Array:
        """Return the circuit's matrix times some columns."""
        qubits, state = len(self.last), np.asarray(columns, complex)
        for pair, gates, angle in self.bricks:
            low = int(pair[0] > pair[1])
            both = (gates[1 - low][:, None, :, None] * gates[low][:, None]).reshape(4, 4)
            if qubits == 2:
                state = self._two_qubit_gate(angle) @ both @ state
                continue
            axes = [qubits - 1 - max(pair), qubits - 1 - min(pair)]
            moved = np.moveaxis(state.reshape(*[2] * qubits, -1), axes, [0, 1])
            product = self._two_qubit_gate(angle) @ both @ moved.reshape(4, -1)
            state = np.moveaxis(product.reshape(moved.shape), [0, 1], axes)
        for qubit, gate in enumerate(self.last):
            state = gate @ state.reshape(1 << qubits - 1 - qubit, 2, -1)
        return cmath.exp(1j * self.phase) * state.reshape(columns.shape)

    def _two_qubit_gate(self, angle: float) -> Array:
        if self.entangler == RZZ:
            return np.diag(np.exp(0.5j * angle * np.array([-1, 1, 1, -1])))
        return _CZ[[0, 2, 1, 3]] if self.entangler == ISWAP else _CZ
