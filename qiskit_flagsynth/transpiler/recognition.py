"""Which of our gates does the job of one of Qiskit's."""

from typing import Any

import numpy as np
from qiskit.circuit.library import (
    DiagonalGate,
    Isometry,
    StatePreparation,
    UCGate,
    UCPauliRotGate,
    UnitaryGate,
)

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.isometry import FlagIsometryGate, FlagStatePreparation
from qiskit_flagsynth.library.multiplexer import FlagDiagonalGate, MultiplexerGate
from qiskit_flagsynth.library.rotation import MultiplexedRotationGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import Array, qubit_count


class Recognised(FlagUnitaryGate):
    """Our gate for one of Qiskit's ``UnitaryGate`` objects."""


def recognise(operation: Any, atol: float, max_qubits: int) -> FlagGate | None:
    """Return our gate for an operation."""
    params: Any = getattr(operation, "params", [])
    match operation:
        case FlagGate():
            return operation
        case UnitaryGate() if operation.num_qubits:
            return Recognised(params[0], atol=atol, max_qubits=max_qubits)
        case UCPauliRotGate():
            return MultiplexedRotationGate(params, operation.rot_axes)
        case DiagonalGate() if operation.num_qubits:
            return FlagDiagonalGate(params, atol=atol)
        # With up_to_diagonal, the circuit around a UCGate depends on Qiskit's very diagonal.
        case UCGate() if not operation.up_to_diagonal:
            return MultiplexerGate(_all_blocks(operation), atol=atol)
        case Isometry() if params:
            return FlagIsometryGate(
                params[0],
                operation.num_qubits - qubit_count(len(params[0])),
                atol=atol,
                max_entries=4**max_qubits,
            )
        # A label or an integer has other params, and Qiskit's own circuit has no CX gate.
        case StatePreparation() if len(params) == 1 << operation.num_qubits > 2:
            gate = FlagStatePreparation(params, atol=atol)
            return gate.inverse() if operation.name.endswith("_dg") else gate
    return None


def _all_blocks(gate: UCGate) -> Array:
    """Undo the dropping of idle controls that ``UCGate`` does when it is built."""
    simplified, kept = getattr(gate, "simp_contr", (False, ()))
    blocks, controls = np.array(gate.params), gate.num_qubits - 1
    if not simplified:
        return blocks
    shape = [2 if position + 1 in kept else 1 for position in range(controls)]
    return np.broadcast_to(blocks.reshape(*shape, 2, 2), [2] * (controls + 2)).reshape(-1, 2, 2)
