"""Which gate of this package does the job of one of Qiskit's.

An operation is recognised by its type and its data. Its name and label say nothing, because a user
can change them.
"""

from typing import Any

import numpy as np
from qiskit.circuit.library import (
    DiagonalGate,
    Isometry,
    PauliEvolutionGate,
    QFTGate,
    StatePreparation,
    UCGate,
    UCPauliRotGate,
    UnitaryGate,
)
from qiskit.exceptions import QiskitError

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.isometry import FlagIsometryGate, FlagStatePreparation
from qiskit_flagsynth.library.multiplexer import FlagDiagonalGate, MultiplexerGate
from qiskit_flagsynth.library.preparation import Preparation
from qiskit_flagsynth.library.rotation import MultiplexedRotationGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime.options import Options

#: Gates whose definitions are slow to build, and hold nothing that is recognised.
HOLDS_NO_MATRIX = PauliEvolutionGate, QFTGate


class MatchedUnitaryGate(FlagUnitaryGate):
    """The gate that stands for a ``UnitaryGate``. A small one may be handed back to Qiskit."""


def recognise(operation: Any, options: Options) -> FlagGate | None:
    """Return the gate for an operation, or None if this package has none."""
    params: Any = getattr(operation, "params", [])
    atol = options.atol
    match operation:
        case FlagGate():
            return operation
        case UnitaryGate() if operation.num_qubits:
            return MatchedUnitaryGate(params[0], atol=atol, max_qubits=options.max_qubits)
        case UCPauliRotGate():
            return _multiplexed_rotation(operation)
        case DiagonalGate() if operation.num_qubits:
            return FlagDiagonalGate(params, atol=atol)
        case UCGate():
            return _multiplexer(operation, atol)
        case Isometry() if params:
            ancillas = operation.num_qubits - qubit_count(len(params[0]))
            return FlagIsometryGate(
                params[0], ancillas, atol=atol, max_entries=4**options.max_qubits
            )
        # A label or an integer has other params, and Qiskit's own circuit has no CX gate.
        case StatePreparation() if len(params) == 1 << operation.num_qubits > 2:
            return _state_preparation(operation, atol)
    return None


def prepares_state(operation: Any) -> bool:
    """Tell whether an operation is a state preparation, and not the inverse of one."""
    if isinstance(operation, StatePreparation):
        return _is_inverse(operation) is False
    return isinstance(operation, Preparation) and operation._domain.is_known


# The attributes that are read below are not documented. Where one is missing and nothing public
# can stand in for it, the operation is left to Qiskit.


def _multiplexed_rotation(gate: UCPauliRotGate) -> FlagGate | None:
    axis = getattr(gate, "rot_axes", None)
    return None if axis is None else MultiplexedRotationGate(gate.params, axis)


def _multiplexer(gate: UCGate, atol: float) -> FlagGate | None:
    # With up_to_diagonal, the circuit around the gate depends on the very diagonal that it leaves.
    if getattr(gate, "up_to_diagonal", True):
        return None
    blocks, controls = np.array(gate.params), gate.num_qubits - 1
    if len(blocks) < 1 << controls:
        # The gate dropped the controls that make no difference when it was built.
        if not hasattr(gate, "simp_contr"):
            return None
        shape = [2 if position + 1 in gate.simp_contr[1] else 1 for position in range(controls)]
        blocks = np.broadcast_to(blocks.reshape(*shape, 2, 2), [2] * (controls + 2))
    return MultiplexerGate(blocks.reshape(-1, 2, 2), atol=atol)


def _state_preparation(gate: StatePreparation, atol: float) -> FlagGate | None:
    inverse = _is_inverse(gate)
    if inverse is None:
        return None
    return FlagStatePreparation(gate.params, inverse=inverse, atol=atol)


def _is_inverse(gate: StatePreparation) -> bool | None:
    """Return whether the gate takes its state to ``|0…0⟩``, or None if that cannot be told."""
    if isinstance(known := getattr(gate, "_inverse", None), bool):
        return known
    try:
        # The inverse is a new gate, which Qiskit has just named for its true direction.
        return bool(gate.inverse().name == "state_preparation")
    except QiskitError:  # Qiskit cannot invert a gate that had to normalise its vector.
        return None
