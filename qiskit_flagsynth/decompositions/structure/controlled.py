"""Unitaries with controls: diagonals, multiplexers, Toffoli gates and QFTs."""

from collections.abc import Callable, Iterator

import numpy as np

from qiskit_flagsynth.decompositions.costs import unitary_cost
from qiskit_flagsynth.decompositions.multiplexers.blocks import append_multiplexer
from qiskit_flagsynth.decompositions.multiplexers.diagonal import diagonal_gates
from qiskit_flagsynth.decompositions.multiplexers.switched import find_switches, switched_gates
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.structure import factors
from qiskit_flagsynth.decompositions.structure.controls import (
    Control,
    control_blocks,
    find_controls,
    in_local_bases,
    needed_controls,
)
from qiskit_flagsynth.decompositions.structure.routed import Routed, joined
from qiskit_flagsynth.decompositions.structure.survey import Survey
from qiskit_flagsynth.linalg.arrays import Array, adjoint, gather_qubits, qubit_count
from qiskit_flagsynth.linalg.tolerances import vanishes
from qiskit_flagsynth.tables.gates import Gates, cheapest
from qiskit_flagsynth.tables.peephole import simplify, simplify_if_degenerate

_Search = Callable[[Array, Recipe], Routed]


def detect(survey: Survey) -> Iterator[Routed]:
    """Yield circuits for a unitary with controls."""
    matrix, strengths, recipe = survey.matrix, survey.strengths, survey.recipe
    if survey.factored or not (controls := find_controls(matrix, survey.seen)):
        return

    def framed(routed: Routed, blocks: factors.Factor, used: list[Control]) -> Routed:
        gates, order = joined([routed.placed(blocks)])
        return Routed(in_local_bases(gates, used), order)

    targets = len(strengths) - len(controls)
    # A control that only adds phases comes off alone, as each of a QFT's does in turn.
    for control in controls if targets else []:
        blocks = control_blocks(matrix, [control])
        if (peeled := _phases_apart(blocks.matrix, recipe, survey.search)) is not None:
            yield framed(peeled, blocks, [control])
            if peeled.gates.cost[0] <= unitary_cost(targets, recipe.method).cx:
                return
            break
    blocks = control_blocks(matrix, controls)
    among_targets = strengths[np.ix_(blocks.outputs[:targets], blocks.inputs[:targets])]
    yield framed(multiplexer(blocks.matrix, recipe, survey.search), blocks, controls)
    if (split := _split_targets(blocks.matrix, among_targets, survey)) is not None:
        yield framed(split, blocks, controls)


def _split_targets(blocks: Array, strengths: Array, survey: Survey) -> Routed | None:
    """Build a multiplexer of tensor products as two multiplexers."""
    parts = factors.split_unitaries(blocks, strengths) if len(strengths) > 1 else None
    if parts is None:
        return None
    shared = list(range(len(strengths), len(strengths) + qubit_count(len(blocks))))
    placed = []
    for stack, inputs, outputs in parts:
        routed = Routed.in_place(survey.multiplexer(stack, survey.recipe), stack[0])
        placed.append(routed.placed(factors.Factor(stack, inputs + shared, outputs + shared)))
    return joined(placed)


def multiplexer(blocks: Array, recipe: Recipe, search: _Search) -> Routed:
    """Build a multiplexer. The order returned covers the targets only."""
    switched = [Routed.in_place(gates, blocks[0]) for gates in _switched(blocks, recipe, search)]
    entries = np.diagonal(blocks, axis1=1, axis2=2)
    if vanishes(blocks - entries[:, :, None] * np.eye(blocks.shape[1])):
        gates = cheapest([diagonal_gates(entries.ravel()), *(routed.gates for routed in switched)])
        return Routed.in_place(gates, blocks[0])
    blocks, qubits = needed_controls(blocks)
    gates = Gates()
    append_multiplexer(gates, blocks, recipe.sized(blocks.size))
    found = [Routed.in_place(simplify_if_degenerate(gates), blocks[0])]
    if (peeled := _phases_apart(blocks, recipe, search)) is not None:
        found.append(peeled)
    best = min(found, key=lambda routed: routed.finished().cost) if found[1:] else found[0]
    if switched and switched[0].gates.cost < best.finished().cost:
        return switched[0]
    return Routed(best.gates.on(qubits), best.order)


def _switched(blocks: Array, recipe: Recipe, search: _Search) -> Iterator[Gates]:
    """Yield a circuit if most blocks are the same, as under many controls."""
    if recipe.services is None or (switches := find_switches(blocks)) is None:
        return
    (idle, fixed, state), targets = switches, qubit_count(blocks.shape[1])
    order = factors.others(fixed, qubit_count(len(blocks))) + fixed
    active = gather_qubits(blocks, order).reshape(1 << len(fixed), -1, *idle.shape)[state]
    gates = search(idle, recipe).finished()
    inner = switched_gates(active @ adjoint(idle), len(fixed), state, recipe, recipe.services)
    gates.extend(inner, [*range(targets), *(targets + control for control in order)])
    yield simplify(gates)


def _phases_apart(blocks: Array, recipe: Recipe, search: _Search) -> Routed | None:
    """Build blocks that differ by diagonals on one side as one block and one diagonal."""
    overlaps = blocks * blocks[0].conj()
    for axis in (1, 2):
        entries = overlaps.sum(axis=axis, keepdims=True)
        if not vanishes(blocks[0] * entries - blocks):
            continue
        block, order = search(blocks[0], recipe)
        diagonal, gates = diagonal_gates(entries.ravel()), Gates()
        if axis == 1:
            gates.extend(diagonal)
        gates.extend(block)
        if axis == 2:  # The swaps come last, so find each output on the wire that still has it.
            gates.extend(
                diagonal, [*np.argsort(order), *range(len(order), qubit_count(entries.size))]
            )
        return Routed(gates, order)
    return None
