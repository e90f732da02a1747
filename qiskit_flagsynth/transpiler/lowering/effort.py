"""Sharing the numerical work among the matrices of one circuit.

Solving a block of 5 qubits takes seconds, and so does the search for a short circuit. A circuit
with many such matrices therefore gets smaller blocks and a shorter search for each.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import UnitaryGate

from qiskit_flagsynth.circuit.instructions import has_blocks
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.search.shortest import MAX_SEARCHED_QUBITS, work_for
from qiskit_flagsynth.synthesis.search.signs import may_be_short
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
