"""Choosing between a circuit that is built for a line and one that is left to Qiskit's router.

A line needs no swaps on any connected coupling map, but a structured matrix may have a much shorter
circuit with distant gates. What routing adds to such a circuit is estimated here. The preset pass
manager also compiles the other choice, and keeps the better result.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import rustworkx
from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.peephole import without_swaps
from qiskit_flagsynth.circuit.rows import CONTROL, TARGET, entanglers
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.lines.parities import far
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# Qiskit's router adds about this many CX gates for each gate between distant qubits, divided by the
# most links that a qubit has. That is a fit to structured matrices on lines, heavy-hex and grids.
_ADDED_BY_ROUTING = 2.6
# The search for a layout without swaps gives up after this many steps.
_MAX_LAYOUT_STEPS = 10_000


class Synthesized(NamedTuple):
    """Gates, followed by swaps that Qiskit may replace by relabelling the qubits."""

    gates: Gates
    swaps: tuple[tuple[int, int], ...] = ()
    #: The distance arccos(√F) from what was asked for, if the transpiler approximated it.
    distance: float = 0.0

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
        return Synthesized(gates.inverse(), (), self.distance)


class ConnectivityChooser:
    """Builds a gate for the connectivity that is cheapest on a target.

    Args:
        profile: The target.
        elides_swaps: Qiskit will replace the swaps that it is given by relabelling qubits.
        prefers: ``"line"`` or ``"all"``, to take that connectivity wherever either might win.
    """

    def __init__(self, profile: TargetProfile, *, elides_swaps: bool, prefers: str | None) -> None:
        self._profile, self._elides_swaps, self._prefers = profile, elides_swaps, prefers
        #: The connectivities that lost for some gate, although they might have won.
        self.rejected: set[str] = set()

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
        if not len(far(unrouted.gates.table)):
            return unrouted
        estimated = "line" if line_count < self._routed_count(unrouted.gates) else "all"
        is_line = (self._prefers or estimated) == "line"
        self.rejected.add("all" if is_line else "line")
        return for_line if is_line else unrouted

    def _routed_count(self, gates: Gates) -> float:
        """Estimate the CX gates that a circuit has after routing."""
        pairs = gates.table[entanglers(gates.table)][:, [TARGET, CONTROL]].astype(int).tolist()
        needed = rustworkx.PyGraph(multigraph=False)
        needed.extend_from_edge_list([(first, second) for first, second in pairs])
        if rustworkx.is_subgraph_isomorphic(
            self._links, needed, induced=False, call_limit=_MAX_LAYOUT_STEPS
        ):
            return len(pairs)
        degree = max(map(self._links.degree, self._links.node_indices()), default=1)
        return len(pairs) + max(_ADDED_BY_ROUTING / degree * len(far(gates.table)), 3)

    @functools.cached_property
    def _links(self) -> rustworkx.PyGraph:
        graph = rustworkx.PyGraph(multigraph=False)
        graph.extend_from_edge_list(sorted(self._profile.edges))
        return graph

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
