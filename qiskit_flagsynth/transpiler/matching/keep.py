"""Leaving Qiskit its own diagonals and multiplexers where this package's would be no cheaper.

That also keeps whatever Qiskit's peephole passes and its router happen to find in them.
"""

from typing import Any

import numpy as np
from qiskit.circuit.library import DiagonalGate, UCGate, UCPauliRotGate

from qiskit_flagsynth.bridge.instructions import circuit_of
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.tolerances import SUSPECTED
from qiskit_flagsynth.tables.rows import ANGLE, entanglers, rotations
from qiskit_flagsynth.transpiler.lowering.synthesizer import Synthesizer
from qiskit_flagsynth.transpiler.targets.routing import MAX_TRIALS, TrialRouter

# Only gates on these numbers of qubits are compared.
_QUBITS = range(2, 9)
# Routing is random, so a replacement may take at most this share of the routed gates.
_CLEAR_WIN = 0.9


class KeepIfNoCheaper:
    """Tells, for the gates of one circuit, whether to keep Qiskit's own."""

    def __init__(self, synthesizer: Synthesizer) -> None:
        self._synthesizer = synthesizer
        self._router = TrialRouter(synthesizer.profile, MAX_TRIALS)

    def __call__(self, operation: Any, replacement: FlagGate) -> bool:
        """Tell whether an operation is at most as expensive as its replacement."""
        qubits, profile = replacement.num_qubits, self._synthesizer.profile
        if not isinstance(operation, DiagonalGate | UCPauliRotGate | UCGate):
            return False
        # T gates follow rotations, of which the replacement has fewer.
        if qubits not in _QUBITS or profile.is_clifford_t:
            return False
        table = replacement._decompose(replacement._options).table
        if np.abs(table[rotations(table), ANGLE]).min(initial=1) <= SUSPECTED:
            return False  # Qiskit's circuit would drop angles below 1e-10.
        if profile.needs_routing and qubits > 2 and self._router.take_trial(qubits):
            replaced = self._synthesizer.of_gate(replacement, range(qubits)).circuit(qubits)
            count = self._router.count
            return count(replaced) > _CLEAR_WIN * count(circuit_of(operation))
        generic = 2**qubits - 2 if isinstance(operation, DiagonalGate) else 2 ** (qubits - 1)
        return not isinstance(operation, UCGate) and bool(entanglers(table).sum() >= generic)
