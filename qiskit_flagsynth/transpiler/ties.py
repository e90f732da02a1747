"""Leaving Qiskit its own diagonals and multiplexers where ours would be no cheaper.

That keeps what its peepholes and its router happen to find, too.
"""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UCGate, UCPauliRotGate

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.tolerances import SUSPECTED
from qiskit_flagsynth.tables.rows import ANGLE, entanglers, rotations
from qiskit_flagsynth.transpiler.choice import MOST_TRIALS
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.lowering import Lowering

_QUBITS = range(2, 9)
# Routing is random, so ours has to take no more than this share.
_CLEAR_WIN = 0.9


class Ties:
    """Tells whether to keep one of Qiskit's gates."""

    def __init__(self, device: Device, lowering: Lowering) -> None:
        self._device, self._lowering, self._trials = device, lowering, 0

    def __call__(self, operation: Any, gate: FlagGate) -> bool:
        """Compare an operation with our gate for it."""
        qubits, device = gate.num_qubits, self._device
        if (
            not isinstance(operation, DiagonalGate | UCPauliRotGate | UCGate)
            or qubits not in _QUBITS
        ):
            return False
        table = gate._decompose(gate._options).table
        # Qiskit drops angles below 1e-10, and T gates follow rotations, which are fewer in ours.
        if device.counts_in_t or np.abs(table[rotations(table), ANGLE]).min(initial=1) <= SUSPECTED:
            return False
        self._trials += 1
        if device.routed and qubits > 2 and self._trials <= MOST_TRIALS and device.fits(qubits):
            theirs = QuantumCircuit(qubits)
            theirs.append(operation, theirs.qubits)
            ours = self._lowering.of_gate(gate, list(range(qubits))).circuit(qubits)
            return device.routed_count(ours) > _CLEAR_WIN * device.routed_count(theirs)
        generic = 2**qubits - 2 if isinstance(operation, DiagonalGate) else 2 ** (qubits - 1)
        return not isinstance(operation, UCGate) and bool(entanglers(table).sum() >= generic)
