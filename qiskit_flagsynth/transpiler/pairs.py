"""Handing two-qubit blocks to Qiskit as matrices, where a CX serves a target badly.

One RZZ may do the work of two CX gates. A CX takes two iSWAP gates, but only one if its qubits may
also change places.
"""

import numpy as np
from qiskit.circuit import Qubit
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler.passes import ConsolidateBlocks

from qiskit_flagsynth.bridge.circuits import extend_dag, to_dag
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.decompose import decompose_unitary
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import EXACT, ROUNDED_BY_QISKIT
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.transpiler.mirrors import Block, mirrored

_SWAP = SwapGate().to_matrix()
# The coordinates of a product of one-qubit gates, and of an iSWAP.
_LOCAL, _ISWAP = np.zeros(3), np.array([1, 1, 0]) * np.pi / 4


def as_matrices(gates: Gates, qubits: int, mirrors: bool) -> DAGCircuit:
    """Return a table's circuit, with a matrix for each block that Qiskit would not round.

    With ``mirrors``, qubits change places, and return, wherever that saves iSWAP gates.
    """
    blocks = ConsolidateBlocks(force_consolidate=True).run(to_dag(gates, qubits))
    index, nodes = {q: i for i, q in enumerate(blocks.qubits)}, list(blocks.topological_op_nodes())
    pairs = [_block(node, index, mirrors) for node in nodes if node.num_qubits == 2]
    choices = zip(pairs, mirrored(pairs) if mirrors else [False] * len(pairs), strict=True)
    result, wire = blocks.copy_empty_like(), list(range(qubits))
    for node in nodes:
        if node.num_qubits == 1:
            place = result.qubits[wire[index[node.qargs[0]]]]
            result.apply_operation_back(node.op, [place], check=False)
            continue
        (first, second, kept, _), swaps = next(choices)
        places = wire[first], wire[second]
        if swaps or kept is not None:
            gate = UnitaryGate(_SWAP @ node.matrix if swaps else node.matrix, check_input=False)
            result.apply_operation_back(gate, [result.qubits[p] for p in places], check=False)
        else:
            extend_dag(result, decompose_unitary(node.matrix, Options()).on(places))
        if swaps:
            wire[second], wire[first] = places
    return result


def _block(node: DAGOpNode, index: dict[Qubit, int], mirrors: bool) -> Block:
    first, second = (index[qubit] for qubit in node.qargs)
    swapped = _iswaps(_SWAP @ node.matrix) if mirrors else None
    return Block(first, second, _iswaps(node.matrix), swapped)


def _iswaps(matrix: Array) -> int | None:
    """Return how many iSWAP gates a matrix takes, or None if Qiskit would round it."""
    exact, rounded = (
        np.array([found.a, found.b, found.c])
        for found in (
            TwoQubitWeylDecomposition(matrix, fidelity=None),
            TwoQubitWeylDecomposition(matrix),
        )
    )
    gaps = [np.abs(exact - _LOCAL).max(), np.abs(exact - _ISWAP).max(), abs(exact[2])]
    if any(EXACT < gap < ROUNDED_BY_QISKIT for gap in [*gaps, np.abs(exact - rounded).max()]):
        return None
    return next((count for count, gap in enumerate(gaps) if gap <= EXACT), 3)
