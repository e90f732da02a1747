"""A simple model of the fidelity that a state preparation loses on a device."""

import math
from typing import NamedTuple

from qiskit_flagsynth.circuit.depth import remaining_depths
from qiskit_flagsynth.circuit.gates import Gates


class Noise(NamedTuple):
    """What is typical of a device. The two times are in the same unit."""

    #: The process infidelity of a two-qubit gate, which includes its qubits' decay meanwhile.
    gate_error: float
    gate_duration: float = 0.0
    coherence_time: float = math.inf

    @property
    def idle_loss(self) -> float:
        """The loss from an entangled qubit that waits for one layer: t/4T₁ + t/2T₂."""
        return 0.75 * self.gate_duration / self.coherence_time

    def loss(self, gates: Gates) -> float:
        """Estimate minus the log of the fidelity that noise leaves.

        Gates run as late as possible, and a qubit that is still in ``|0⟩`` does not decay.
        """
        cx = gates.cost[0]
        idle = sum(remaining_depths(gates).values()) - 2 * cx
        return cx * self.gate_error + idle * self.idle_loss
