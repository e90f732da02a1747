"""Circuits whose final permutation of the qubits has not yet been turned into swaps."""

from __future__ import annotations

from typing import NamedTuple

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.synthesis.structure.factors import Factor


class PermutedCircuit(NamedTuple):
    """Gates, after which wire ``q`` still has to move to qubit ``order[q]``.

    Leaving the swaps to the end lets those of nested structures cancel.
    """

    gates: Gates
    order: list[int]

    @staticmethod
    def in_place(gates: Gates, matrix: Array) -> PermutedCircuit:
        """Wrap the gates of a matrix, which leave every wire where it belongs."""
        return PermutedCircuit(gates, list(range(qubit_count(len(matrix)))))

    def placed(self, factor: Factor) -> tuple[Gates, dict[int, int]]:
        """Return the gates on a factor's input wires, and where each of those has to go."""
        order = self.order + list(range(len(self.order), len(factor.inputs)))
        moves = {wire: factor.outputs[to] for wire, to in zip(factor.inputs, order, strict=True)}
        return self.gates.on(factor.inputs), moves

    def with_swaps(self) -> Gates:
        """Return the simplified circuit, swaps included."""
        gates, order = Gates(), self.order.copy()
        gates.extend(self.gates)
        for wire in range(len(order)):
            while (other := order[wire]) != wire:
                gates.swap(wire, other)
                order[wire], order[other] = order[other], other
        return simplify(gates)


def join_factors(parts: list[tuple[Gates, dict[int, int]]]) -> PermutedCircuit:
    """Join the results of `PermutedCircuit.placed` for factors that cover all the wires."""
    gates = Gates()
    moves: dict[int, int] = {}
    for part, part_moves in parts:
        gates.extend(part)
        moves |= part_moves
    return PermutedCircuit(gates, [moves[wire] for wire in range(len(moves))])
