"""Handing a circuit to Qiskit as two-qubit matrices, where CX gates would serve a target badly.

Qiskit's translation stage then synthesises each matrix in the gates of the link that it lands on.
One RZZ may do the work of two CX gates. A CX takes two iSWAP gates, but only one if its qubits may
also change places.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.converters import dag_to_circuit
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler.passes import ConsolidateBlocks

from qiskit_flagsynth.circuit.conversion import extend_circuit, to_dag
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import EXACT, ROUNDED_BY_QISKIT
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_unitary
from qiskit_flagsynth.transpiler.targets.mirrors import MirrorChoice, choose_mirrors

_SWAP = SwapGate().to_matrix()
# The Weyl coordinates of a product of one-qubit gates, and of an iSWAP.
_LOCAL, _ISWAP = (0.0, 0.0, 0.0), (np.pi / 4, np.pi / 4, 0.0)


def as_two_qubit_blocks(gates: Gates, qubits: int, *, mirror: bool) -> QuantumCircuit:
    """Return a table's circuit, with a ``UnitaryGate`` for each block that Qiskit would not round.

    With ``mirror``, qubits change places, and return, wherever that saves iSWAP gates.
    """
    merged = dag_to_circuit(ConsolidateBlocks(force_consolidate=True).run(to_dag(gates, qubits)))
    blocks = [_block(merged, item, mirror) for item in merged.data if len(item.qubits) == 2]
    mirrors = choose_mirrors(blocks) if mirror else [False] * len(blocks)
    choices, wire = zip(blocks, mirrors, strict=True), list(range(qubits))
    result = merged.copy_empty_like()
    for item in merged.data:
        if len(item.qubits) == 1:
            result.append(item.operation, [wire[merged.find_bit(item.qubits[0]).index]])
            continue
        block, mirrored = next(choices)
        places = wire[block.first], wire[block.second]
        if mirrored:
            result.append(UnitaryGate(_SWAP @ item.matrix, check_input=False), places, copy=False)
            wire[block.second], wire[block.first] = places
        elif block.cost is not None:
            result.append(UnitaryGate(item.matrix, check_input=False), places, copy=False)
        else:
            extend_circuit(result, decompose_unitary(item.matrix, Options()).on(places))
    return result


def _block(circuit: QuantumCircuit, item: CircuitInstruction, mirror: bool) -> MirrorChoice:
    first, second = (circuit.find_bit(qubit).index for qubit in item.qubits)
    mirror_cost = iswap_count(_SWAP @ item.matrix) if mirror else None
    return MirrorChoice(first, second, iswap_count(item.matrix), mirror_cost)


def iswap_count(matrix: Array) -> int | None:
    """Return how many iSWAP gates a matrix takes, or None if Qiskit would round it."""
    gaps = _gaps(matrix)
    if any(EXACT < gap < ROUNDED_BY_QISKIT for gap in gaps):
        return None
    return next((count for count, gap in enumerate(gaps[:3]) if gap <= EXACT), 3)


def is_rounded_by_qiskit(matrix: Array) -> bool:
    """Tell whether a two-qubit matrix is so near a special one that Qiskit may take it for that."""
    return iswap_count(matrix) is None


def _gaps(matrix: Array) -> list[float]:
    """Return how far a matrix is from 0, 1 and 2 iSWAP gates, and from what Qiskit makes of it."""
    exact, rounded = (
        (found.a, found.b, found.c)
        for found in (
            TwoQubitWeylDecomposition(matrix, fidelity=None),
            TwoQubitWeylDecomposition(matrix),
        )
    )
    others = _LOCAL, _ISWAP, (*exact[:2], 0.0), rounded
    return [max(abs(a - b) for a, b in zip(exact, other, strict=True)) for other in others]
