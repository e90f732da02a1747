"""Controlled versions of multiplexers and of circuits, with the new controls on top."""

import numpy as np

from qiskit_flagsynth.decompositions.costs import unitary_cost
from qiskit_flagsynth.decompositions.multiplexers.diagonal import diagonal_gates
from qiskit_flagsynth.decompositions.multiplexers.rotation import multiplexed_rotation
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.structure.search import multiplexer_gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.tables.gates import Gates, cheapest
from qiskit_flagsynth.tables.peephole import simplify
from qiskit_flagsynth.tables.rows import (
    CX,
    as_rows,
)

_LARGEST_DENSE = 8


def controlled_blocks(blocks: Array, controls: int, state: int) -> Array:
    """Return the blocks of a multiplexer that acts only if the controls are in ``state``."""
    result = np.tile(np.eye(blocks.shape[1], dtype=complex), (1 << controls, len(blocks), 1, 1))
    result[state] = blocks
    return result.reshape(-1, *blocks.shape[1:])


def controlled_gates(gates: Gates, qubits: int, controls: int, state: int, recipe: Recipe) -> Gates:
    """Return a controlled circuit: one multiplexer, or a long circuit with controlled rotations."""
    found = [_controlled_rotations(gates, qubits, controls, state)]
    if qubits <= _LARGEST_DENSE and (
        qubits <= 3 or unitary_cost(qubits, recipe.method).cx < found[0].cost[0]
    ):
        blocks = controlled_blocks(gates.apply(np.eye(1 << qubits))[None], controls, state)
        found.append(multiplexer_gates(blocks, recipe))
    return cheapest(found)


def _controlled_rotations(gates: Gates, qubits: int, controls: int, state: int) -> Gates:
    """Control only the rotations.

    With those off, the CX gates are a linear map, which is then undone if they were off.
    """
    top, chosen = list(range(qubits, qubits + controls)), np.eye(1, 1 << controls, state)[0]
    result, parities = Gates(), np.eye(qubits, dtype=bool)
    for kind, target, control, angle in as_rows(gates.table):
        if kind != CX:
            result.extend(Gates(multiplexed_rotation(angle * chosen, kind)), [*top, target])
        else:
            result.cx(control, target)
            parities[target] ^= parities[control]
    flip = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], complex)
    blocks = np.where(chosen[:, None, None, None], np.eye(2), flip).reshape(-1, 2, 2)
    flip_unless_chosen = multiplexer_gates(blocks, Recipe())
    for control, target in _elimination(parities):
        result.extend(flip_unless_chosen, [target, control, *top])
    result.extend(diagonal_gates(np.exp(1j * gates.phase * chosen)), top)
    return simplify(result)


def _elimination(parities: Array) -> list[tuple[int, int]]:
    """Return the CX gates that take a linear map back to the identity."""
    steps = []
    for column in range(len(parities)):
        if not parities[column, column]:
            steps.append((column + int(np.argmax(parities[column:, column])), column))
            parities[column] ^= parities[steps[-1][0]]
        for row in np.flatnonzero(parities[:, column]).tolist():
            if row != column:
                steps.append((column, row))
                parities[row] ^= parities[column]
    return steps
