"""The strategy that reorders gates that commute, and routes them with swaps merged into them."""

from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit

from qiskit_flagsynth.commuting.linear import shorten_cx_blocks
from qiskit_flagsynth.commuting.reading import Program
from qiskit_flagsynth.commuting.scheduling import shallow_order
from qiskit_flagsynth.commuting.steps import Dependencies, cost_table
from qiskit_flagsynth.commuting.swaps import GATE, SWAPS
from qiskit_flagsynth.commuting.writing import Writer
from qiskit_flagsynth.transpiler.strategies.base import Context, NotApplicableError, Proposal
from qiskit_flagsynth.transpiler.strategies.commuting import (
    has_rzz,
    may_win,
    only_if_suitable,
    read_program,
    router_for,
    routes,
)

# The share of the two-qubit gates that have to commute with a neighbour, or to be interactions.
_MIN_SHARE = 0.25
# With more partners for each qubit than this, swaps take over 1.3 times the gates of parities.
_MAX_PARTNERS = 16


def propose(circuit: QuantumCircuit, context: Context) -> Iterator[Proposal]:
    """Yield the circuit in a shallow order, with swaps where its gates do not fit the device."""
    with only_if_suitable():
        program = read_program(circuit, context)
        size = circuit.num_qubits
        shorter = program.steps if context.keeps_pairs else shorten_cx_blocks(program.steps, size)
        is_shorter = len(shorter) < len(program.steps)
        program = program._replace(steps=shorter)
        gates = Dependencies.of(program.steps, size)
        if not len(gates.pairs):
            raise NotApplicableError("no two-qubit gates are left")
        interactions = sum(step.is_interaction for step in program.steps) / len(gates.pairs)
        if not is_shorter and max(gates.commuting_share(), interactions) < _MIN_SHARE:
            raise NotApplicableError("few two-qubit gates commute")
        costs = cost_table(program.steps, has_rzz(context))
        unrouted = costs[:, 0].sum()
        if not may_win(unrouted, 2 * unrouted / size, context):
            raise NotApplicableError("Qiskit's circuit is shorter than the gates with no swaps")
        if not routes(context):
            yield Proposal(_reordered(program, gates, circuit, context))
            return

        partners = 2 * len(np.unique(np.sort(gates.pairs), axis=0)) / size
        is_diagonal = all(step.axes == "ZZ" for step in program.steps if step.is_link_gate)
        if is_diagonal and partners > max(_MAX_PARTNERS, size / 2):
            raise NotApplicableError("swaps are a slow and costly way to route dense ZZ layers")
        router = router_for(context)
        start = context.initial_layout
        layout = router.device.embedding(gates.pairs, size) if start is None else np.array(start)
        needs_no_swaps = context.baseline is not None and context.baseline[0] <= unrouted
        if layout is None and needs_no_swaps and program.outputs == list(range(size)):
            # Qiskit's longer search may have found a layout that needs no swaps.
            yield Proposal(_reordered(program, gates, circuit, context))
        routing = router.route(program.steps, size, context.options.effort, layout)
        count = costs[routing.moves[:, GATE], routing.moves[:, SWAPS]].sum()
        if not may_win(count, routing.depth, context):
            raise NotApplicableError(f"its {count} gates at depth {routing.depth} lose to Qiskit's")
        writer = Writer(routing.start, context.num_qubits, has_rzz(context))
        writer.steps(program.steps, routing.moves.tolist(), router.device.links)
        yield Proposal(writer.circuit(circuit, program), writer.layout, writer.permutation(program))


def _reordered(
    program: Program, gates: Dependencies, circuit: QuantumCircuit, context: Context
) -> QuantumCircuit:
    """Return the circuit on its own qubits, in a shallow order."""
    order, _ = shallow_order(gates, cost_table(program.steps, has_rzz(context))[:-1, 0])
    writer = Writer(range(circuit.num_qubits), circuit.num_qubits, has_rzz(context))
    writer.steps(program.steps, [(gate, gate, False) for gate in order], gates.pairs)
    return writer.circuit(circuit, program)
