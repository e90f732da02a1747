"""Bounding the numerical work for a whole circuit.

Solving a block of 5 qubits takes seconds, and one of 4 takes tens of milliseconds. A circuit with
many large matrices therefore gets smaller blocks, at the cost of a few more CX gates.
"""

from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.transpiler.lowering.cache import matrix_key

# For each size of block, the most entries in all distinct matrices that are solved in such blocks.
_MAX_ENTRIES = {5: 2 * 4**6, 4: 2 * 4**8}
# Only matrices on these numbers of qubits have such blocks.
_SOLVED_QUBITS = range(4, 9)


def with_bounded_effort(options: Options, circuit: QuantumCircuit) -> Options:
    """Return the options, with blocks small enough for all the circuit's matrices together."""
    if options.method != "auto" or options.block_qubits:
        return options
    gates = (item.operation for item in circuit.data if len(item.qubits) in _SOLVED_QUBITS)
    widths = {
        matrix_key(np.ascontiguousarray(gate.to_matrix())): gate.num_qubits
        for gate in gates
        if isinstance(gate, UnitaryGate | FlagUnitaryGate)
    }
    smaller = [
        block - 1
        for block, most in _MAX_ENTRIES.items()
        if sum(4**width for width in widths.values() if width >= block) > most
    ]
    return replace(options, block_qubits=min(smaller)) if smaller else options
