"""The gates of each kind of checked input."""

from collections.abc import Sequence
from typing import Any

from qiskit_flagsynth.decompositions.costs import mps_cost
from qiskit_flagsynth.decompositions.states.dense import state_gates
from qiskit_flagsynth.decompositions.states.isometry import isometry_gates
from qiskit_flagsynth.decompositions.states.mps import mps_gates, register_sizes
from qiskit_flagsynth.decompositions.structure.search import multiplexer_gates, unitary_gates
from qiskit_flagsynth.inputs.mps import Chain, read_chain
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.job import run
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.tables.gates import Gates


def decompose_unitary(unitary: Array, options: Options) -> Gates:
    """Return the gates of a checked unitary."""
    return run(unitary_gates, unitary, options, len(unitary), unitary.size)


def decompose_isometry(isometry: Array, options: Options) -> Gates:
    """Return the gates of a checked isometry, which may be one column."""
    rows, columns = isometry.shape
    if columns == 1:
        return run(state_gates, isometry[:, 0], options, 1 << qubit_count(rows) // 2, 2 * rows)
    return run(isometry_gates, isometry, options, columns, columns * (2 * rows - columns))


def decompose_multiplexer(blocks: Array, options: Options) -> Gates:
    """Return the gates of checked blocks, which may be 1x1."""
    return run(multiplexer_gates, blocks, options, blocks.shape[1], blocks.size)


def checked_chain(
    tensors: Any, shape: str, max_bond: int | None, max_gates: int, options: Options
) -> Chain:
    """Return the canonical chain, unless its circuit would be too long."""

    def count_gates(registers: Sequence[int]) -> int:
        cost = mps_cost(registers, options.method_for(max(registers)))
        return cost.cx + cost.rotations

    return read_chain(tensors, shape, max_bond, max_gates, count_gates)


def decompose_chain(tensors: Sequence[Array], options: Options) -> Gates:
    """Return the gates of a canonical chain."""
    registers = register_sizes(tensors)
    rotations = mps_cost(registers, options.method_for(max(registers))).rotations
    return run(mps_gates, tensors, options, 1 << max(registers), rotations)
