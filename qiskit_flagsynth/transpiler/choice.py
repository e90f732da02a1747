"""Which of a gate's circuits is cheapest on a device."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.decompositions.lines.parities import far
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.peephole import without_swaps
from qiskit_flagsynth.transpiler.device import Device

# So many blocks of a circuit, of up to so many CX gates, are routed on trial.
MOST_TRIALS, _LONGEST_TRIAL = 32, 5000
# What routing multiplies the others' CX gates by, at the least.
_ROUTING_FACTOR = 1.4


class Choice(NamedTuple):
    """Gates, and then swaps that Qiskit may replace by relabelling."""

    gates: Gates
    swaps: tuple[tuple[int, int], ...] = ()

    def circuit(self, qubits: int) -> QuantumCircuit:
        """Return both as a circuit."""
        circuit = to_circuit(self.gates, qubits)
        for pair in self.swaps:
            circuit.swap(*pair)
        return circuit

    def inverse(self) -> "Choice":
        """Return the inverse, with its swaps written out."""
        gates = Gates()
        gates.extend(self.gates)
        for pair in self.swaps:
            gates.swap(*pair)
        return Choice(gates.inverse())


class Chooser:
    """Chooses between a circuit built for a line and one that is left to Qiskit's routing.

    With ``relabels``, Qiskit will drop the swaps that it is given.
    """

    def __init__(self, device: Device, relabels: bool) -> None:
        self._device, self._relabels, self._trials = device, relabels, 0

    def best(self, build: Callable[[Options], Gates], qubits: int, options: Options) -> Choice:
        """Return the cheapest circuit, given what builds one for any options."""
        if options.method != "auto" or options.line or options.pinned or qubits < 3:
            return Choice(build(options))
        if not self._device.routed:
            return self._unswapped(build(options), qubits)
        lined = Choice(build(replace(options, connectivity="line")))
        count = lined.gates.cost[0]
        if 4 * count >= 4**qubits - 3 * qubits - 1 and qubits > 3:  # As dear as a generic one.
            return lined
        free = self._unswapped(build(options), qubits)
        least = free.gates.cost[0]
        if least >= count or not len(far(free.gates.table)):
            return lined if least >= count else free
        self._trials += 1
        if self._trials <= MOST_TRIALS and least <= _LONGEST_TRIAL and self._device.fits(qubits):
            routed = self._device.routed_count(free.circuit(qubits))
        else:
            routed = int(_ROUTING_FACTOR * least)
        return lined if count <= routed else free

    def _unswapped(self, gates: Gates, qubits: int) -> Choice:
        if not self._relabels or gates.table.dtype == object:
            return Choice(gates)
        body, order = without_swaps(gates, qubits)
        swaps = []
        for wire in range(qubits):
            while (other := order[wire]) != wire:
                swaps.append((wire, other))
                order[wire], order[other] = order[other], other
        # With no layout a permutation would surprise, so only a lone swap goes, as in Qiskit.
        if self._device.laid_out or (len(swaps) == 1 and not body.cost[0]):
            return Choice(body, tuple(swaps))
        return Choice(gates)
