"""Choosing between a circuit that is built for a line and one that is left to Qiskit's router.

A line needs no swaps on any connected coupling map, but a structured matrix may have a much shorter
circuit with distant gates. Such a circuit is routed on trial to find what it would really cost.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.decompositions.lines.parities import far
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.peephole import without_swaps
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

#: A pass routes this many blocks of one circuit on trial, and estimates the cost of the others.
MAX_TRIALS = 32
# The most CX gates in a circuit that is routed on trial.
_LONGEST_TRIAL = 5000
# Routing multiplies the CX gates of a circuit with distant gates by at least this factor.
_ROUTING_FACTOR = 1.4


class Synthesized(NamedTuple):
    """Gates, followed by swaps that Qiskit may replace by relabelling the qubits."""

    gates: Gates
    swaps: tuple[tuple[int, int], ...] = ()

    def circuit(self, qubits: int) -> QuantumCircuit:
        """Return the gates and the swaps as a circuit."""
        circuit = to_circuit(self.gates, qubits)
        for pair in self.swaps:
            circuit.swap(*pair)
        return circuit

    def inverse(self) -> "Synthesized":
        """Return the inverse, with its swaps written as CX gates."""
        gates = Gates()
        gates.extend(self.gates)
        for pair in self.swaps:
            gates.swap(*pair)
        return Synthesized(gates.inverse())


class TrialRouter:
    """Counts the CX gates that Qiskit's layout and routing make of a circuit on its own.

    Args:
        profile: The target.
        max_trials: How many trials `take_trial` grants, or None for any number.
    """

    def __init__(self, profile: TargetProfile, max_trials: int | None) -> None:
        self._profile, self._max_trials, self._trials = profile, max_trials, 0

    def take_trial(self, qubits: int) -> bool:
        """Use up one trial, and tell whether a circuit on so many qubits may be routed."""
        self._trials += 1
        if self._max_trials is not None and self._trials > self._max_trials:
            return False
        return qubits <= max(part.size() for part in self._links.connected_components())

    def count(self, circuit: QuantumCircuit) -> int:
        """Return the number of CX gates after routing."""
        return int(self._router.run(circuit).count_ops().get("cx", 0))

    @functools.cached_property
    def _links(self) -> CouplingMap:
        edges = self._profile.edges
        return CouplingMap(sorted(edges | {edge[::-1] for edge in edges}))

    @functools.cached_property
    def _router(self) -> PassManager:
        return generate_preset_pass_manager(
            2, basis_gates=["cx", "u"], coupling_map=self._links, seed_transpiler=0
        )


class ConnectivityChooser:
    """Builds a gate for the connectivity that is cheapest on a target.

    Args:
        profile: The target.
        elides_swaps: Qiskit will replace the swaps that it is given by relabelling qubits.
        max_trials: As in `TrialRouter`.
        prefers_unrouted: Take the shorter circuit, whatever routing would make of it on its own.
    """

    def __init__(
        self,
        profile: TargetProfile,
        *,
        elides_swaps: bool,
        max_trials: int | None,
        prefers_unrouted: bool,
    ) -> None:
        self._profile, self._elides_swaps = profile, elides_swaps
        self._prefers_unrouted = prefers_unrouted
        self._router = TrialRouter(profile, max_trials)

    def cheapest(
        self, build: Callable[[Options], Gates], qubits: int, options: Options
    ) -> Synthesized:
        """Return the cheapest circuit, given the function that builds one for any options."""
        if options.method != "auto" or options.line or options.pinned or qubits < 3:
            return Synthesized(build(options))
        if not self._profile.needs_routing:
            return self._with_final_swaps(build(options), qubits)
        for_line = Synthesized(build(replace(options, connectivity="line")))
        line_count = for_line.gates.cost[0]
        if qubits > 3 and 4 * line_count >= 4**qubits - 3 * qubits - 1:
            return for_line  # A matrix that costs as much as a generic one has no structure to use.
        unrouted = self._with_final_swaps(build(options), qubits)
        count = unrouted.gates.cost[0]
        if count >= line_count:
            return for_line
        if self._prefers_unrouted or not len(far(unrouted.gates.table)):
            return unrouted
        if self._router.take_trial(qubits) and count <= _LONGEST_TRIAL:
            routed_count = self._router.count(unrouted.circuit(qubits))
        else:
            routed_count = int(_ROUTING_FACTOR * count)
        return for_line if line_count <= routed_count else unrouted

    def _with_final_swaps(self, gates: Gates, qubits: int) -> Synthesized:
        """Move a circuit's swaps to its end, if Qiskit will remove them there."""
        if not self._elides_swaps or gates.table.dtype == object:
            return Synthesized(gates)
        body, order = without_swaps(gates, qubits)
        swaps = []
        for wire in range(qubits):
            while (other := order[wire]) != wire:
                swaps.append((wire, other))
                order[wire], order[other] = order[other], other
        # With no layout a permutation would surprise the user. Only a lone swap goes, as in Qiskit.
        if self._profile.has_layout or (len(swaps) == 1 and not body.cost[0]):
            return Synthesized(body, tuple(swaps))
        return Synthesized(gates)
