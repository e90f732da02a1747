"""Sharing the numerical work, and the allowed error, among the matrices of one circuit.

Solving a block of 5 qubits takes seconds, and so does the search for a short circuit. A circuit
with many such matrices therefore gets smaller blocks and a shorter search for each.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ForLoopOp, ParameterExpression, WhileLoopOp
from qiskit.circuit.library import UnitaryGate

from qiskit_flagsynth.bridge.instructions import circuit_of, has_blocks
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.shortest import MAX_SEARCHED_QUBITS, work_for
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.search.approximate import Tradeoff
from qiskit_flagsynth.search.signs import may_be_short
from qiskit_flagsynth.transpiler.lowering.cache import matrix_key

# For each size of block, the most entries in all distinct matrices that are solved in such blocks.
_MAX_ENTRIES = {5: 2 * 4**6, 4: 2 * 4**8}
# The largest matrices that have such blocks.
_MAX_SOLVED_QUBITS = 8
# At effort 1, the searches of one circuit get about this much work in all.
_MAX_WORK = 4e6


def with_bounded_effort(options: Options, circuit: QuantumCircuit) -> Options:
    """Return the options, with an effort and a block size that suit all the circuit's matrices."""
    if options.method != "auto":
        return options
    matrices = {matrix_key(matrix): matrix for matrix in _matrices(circuit)}.values()
    searched = (m for m in matrices if len(m) <= 1 << MAX_SEARCHED_QUBITS and may_be_short(m))
    work = sum(work_for(matrix, Options()) for matrix in searched)
    if work > _MAX_WORK:
        options = replace(options, effort=options.effort * _MAX_WORK / work)
    smaller = [
        block - 1
        for block, most in _MAX_ENTRIES.items()
        if sum(matrix.size for matrix in matrices if len(matrix) >= 1 << block) > most
    ]
    return replace(options, block_qubits=options.block_qubits or min(smaller, default=None))


def _matrices(circuit: QuantumCircuit) -> Iterator[Array]:
    """Yield the matrix of each gate that is solved or searched numerically."""
    for item in circuit.data:
        if has_blocks(item):
            for block in item.operation.blocks:
                yield from _matrices(block)
        elif 3 <= len(item.qubits) <= _MAX_SOLVED_QUBITS:
            gate = item.operation
            if isinstance(gate, UnitaryGate):
                yield np.ascontiguousarray(gate.to_matrix())
            elif isinstance(gate, FlagUnitaryGate):
                yield np.ascontiguousarray(gate._matrix)
            elif isinstance(gate, FlagGate) and gate.num_qubits <= MAX_SEARCHED_QUBITS:
                is_symbolic = any(isinstance(value, ParameterExpression) for value in gate.params)
                columns = None if is_symbolic else gate._promised()
                yield from [] if columns is None else [np.ascontiguousarray(columns)]


def shared_fidelity(fidelity: float, circuit: QuantumCircuit, min_qubits: int) -> Tradeoff | None:
    """Return the limit for each unitary under which a whole circuit keeps this fidelity.

    The angle arccos(√F) obeys the triangle inequality, so each unitary gets an equal part of it.
    """
    count = _unitary_count(circuit, min_qubits)
    if not 0 < count < math.inf:
        return None
    return Tradeoff(fidelity=math.cos(math.acos(math.sqrt(fidelity)) / count) ** 2)


def matrix_share(circuit: QuantumCircuit) -> float:
    """Estimate the share of a circuit's two-qubit gates that will come from its unitaries."""
    if not _unitary_count(circuit, 3):
        return 0.0
    matrices, others = 0.0, 0.0
    for item in circuit.data:
        if len(item.qubits) > 1 and not item.is_directive():
            if not item.is_standard_gate() and _unitary_count(circuit_of(item.operation), 3):
                matrices += 4 ** min(len(item.qubits), _MAX_SOLVED_QUBITS) / 4
            else:
                others += 1
    return matrices / (matrices + others)


def _unitary_count(circuit: QuantumCircuit, min_qubits: int) -> float:
    """Return how often a run of the circuit applies a unitary, at most."""
    count = 0.0
    for item in circuit.data:
        if item.is_standard_gate():
            continue
        operation = item.operation
        if has_blocks(item):
            inner = max(_unitary_count(block, min_qubits) for block in operation.blocks)
            if inner and isinstance(operation, WhileLoopOp):
                return math.inf
            count += inner * (len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1)
        elif isinstance(operation, FlagUnitaryGate):
            count += operation.num_qubits > 1
        elif isinstance(operation, UnitaryGate):
            count += operation.num_qubits >= min_qubits
    return count
