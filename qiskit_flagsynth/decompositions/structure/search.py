"""Choose the cheapest circuit among those that a matrix's structure allows."""

from collections.abc import Iterator

import numpy as np

from qiskit_flagsynth.decompositions.costs import flag_cost, unitary_cost
from qiskit_flagsynth.decompositions.diagonal import diagonal_gates
from qiskit_flagsynth.decompositions.gates import Gates, cheapest, cheapest_pair
from qiskit_flagsynth.decompositions.multiplexer import append_multiplexer
from qiskit_flagsynth.decompositions.peephole import simplify_if_degenerate
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.shannon import append_flag, append_unitary, small_unitary
from qiskit_flagsynth.decompositions.structure import factors
from qiskit_flagsynth.decompositions.structure.clifford import clifford_gates, has_flat_column
from qiskit_flagsynth.decompositions.structure.controls import (
    Control,
    control_blocks,
    find_controls,
    in_local_bases,
    needed_controls,
)
from qiskit_flagsynth.decompositions.structure.light_cone import narrowest_cuts, split_in_time
from qiskit_flagsynth.decompositions.structure.permutation import permutation_gates
from qiskit_flagsynth.decompositions.structure.probe import probe
from qiskit_flagsynth.decompositions.structure.routed import Routed, joined
from qiskit_flagsynth.linalg.arrays import Array, block_diagonal, qubit_count
from qiskit_flagsynth.linalg.tolerances import vanishes

# Up to here the generic circuit is so quick to build that it always competes.
_ALWAYS_TRY_GENERIC = 4
# Up to here a multiplexer is searched as a dense matrix, which finds controls among its targets.
_LARGEST_DENSE_MULTIPLEXER = 10


def unitary_gates(matrix: Array, recipe: Recipe) -> Gates:
    """Return the cheapest circuit found for a unitary."""
    if len(matrix) <= 4:
        generic = small_unitary(matrix)
        shortened = simplify_if_degenerate(generic)
        if len(matrix) < 4 or len(shortened.table) == 18:
            return shortened
    routed, structured = _search(matrix, recipe)
    return routed.finished() if structured else routed.gates


def structured_gates(matrix: Array, recipe: Recipe) -> Gates | None:
    """Return the cheapest circuit that structure gives, or None if the unitary has none."""
    found = [routed.finished() for routed in _structured(matrix, recipe)]
    return cheapest(found) if found else None


def flag_gates(matrix: Array, recipe: Recipe) -> tuple[Gates, Array]:
    """Return the cheapest flag found for a unitary, and the diagonal that follows it."""
    entries = np.diagonal(matrix)
    if vanishes(matrix - np.diag(entries)):
        return Gates(), entries.copy()
    qubits, found = qubit_count(len(matrix)), []
    if qubits > 1 and (whole := structured_gates(matrix, recipe)) is not None:
        found.append((whole, np.ones(len(matrix), complex)))
    limit = flag_cost(qubits, recipe.method).cx
    if not found or qubits <= _ALWAYS_TRY_GENERIC or found[0][0].cost[0] > limit:
        for variant in recipe.variants():
            gates = Gates()
            diagonal = append_flag(gates, matrix, variant)
            found.append((simplify_if_degenerate(gates), diagonal))
    return cheapest_pair(found)


def multiplexer_gates(blocks: Array, recipe: Recipe) -> Gates:
    """Return the cheapest circuit found for ``block_diag(*blocks)``."""
    blocks, qubits = needed_controls(blocks)
    if blocks.shape[1] <= 2 < len(qubits) or len(qubits) > _LARGEST_DENSE_MULTIPLEXER:
        return _multiplexer(blocks, recipe.for_parts()).finished().on(qubits)
    return unitary_gates(block_diagonal(blocks), recipe).on(qubits)


def _search(matrix: Array, recipe: Recipe) -> tuple[Routed, bool]:
    """Return the cheapest circuit, and whether the matrix has any structure."""
    qubits = qubit_count(len(matrix))
    found = _structured(matrix, recipe) if qubits > 1 else []
    costs = [routed.finished().cost for routed in found]
    structured = bool(found)
    beaten = structured and min(costs)[0] <= unitary_cost(qubits, recipe.method).cx
    variants = recipe.variants()
    if beaten:
        variants = variants[-1:] if qubits <= _ALWAYS_TRY_GENERIC else []
    for variant in variants:
        gates = Gates()
        append_unitary(gates, matrix, variant)
        found.append(Routed.in_place(simplify_if_degenerate(gates), matrix))
    if len(found) == 1:
        return found[0], structured
    costs += [routed.gates.cost for routed in found[len(costs) :]]
    return found[costs.index(min(costs))], structured


def _structured(matrix: Array, recipe: Recipe) -> list[Routed]:
    """Return a circuit for each structure that a unitary on two or more qubits has."""
    seen, found, recipe = probe(matrix), [], recipe.for_parts()
    strengths = factors.influence(seen)
    parts = factors.split_unitaries(matrix[None], strengths)
    if parts is not None:
        found.append(joined([_search(part.matrix[0], recipe)[0].placed(part) for part in parts]))
        if all(part.inputs == part.outputs for part in parts):
            return found
    elif controls := find_controls(matrix, seen):
        found += _controlled(matrix, controls, strengths, recipe)
    if has_flat_column(matrix):
        whole = clifford_gates(matrix, recipe), permutation_gates(matrix, recipe)
        found += [Routed.in_place(gates, matrix) for gates in whole if gates is not None]
    for late, early in narrowest_cuts(strengths) if parts is None else []:
        # Two gates that share these qubits will hardly cost less than one generic gate on them.
        floor = unitary_cost(len(strengths) - len(late + early), recipe.method).cx
        if any(routed.gates.cost[0] <= floor for routed in found):
            break
        if (halves := split_in_time(matrix, late, early)) is not None:
            gates = Gates()
            for half in halves:
                gates.extend(unitary_gates(half.matrix, recipe), half.inputs)
            return [*found, Routed.in_place(gates, matrix)]
    return found


def _controlled(
    matrix: Array, controls: list[Control], strengths: Array, recipe: Recipe
) -> Iterator[Routed]:
    """Yield circuits for a unitary with controls."""

    def framed(routed: Routed, blocks: factors.Factor, used: list[Control]) -> Routed:
        gates, order = joined([routed.placed(blocks)])
        return Routed(in_local_bases(gates, used), order)

    targets = len(strengths) - len(controls)
    # A control that only adds phases comes off alone, as each of a QFT's does in turn.
    for control in controls if targets else []:
        blocks = control_blocks(matrix, [control])
        if (peeled := _phases_apart(blocks.matrix, recipe)) is not None:
            yield framed(peeled, blocks, [control])
            if peeled.gates.cost[0] <= unitary_cost(targets, recipe.method).cx:
                return
            break
    blocks = control_blocks(matrix, controls)
    among_targets = strengths[np.ix_(blocks.outputs[:targets], blocks.inputs[:targets])]
    yield framed(_multiplexer(blocks.matrix, recipe), blocks, controls)
    if (split := _split_targets(blocks.matrix, among_targets, recipe)) is not None:
        yield framed(split, blocks, controls)


def _split_targets(blocks: Array, strengths: Array, recipe: Recipe) -> Routed | None:
    """Build a multiplexer of tensor products as two multiplexers."""
    parts = factors.split_unitaries(blocks, strengths) if len(strengths) > 1 else None
    if parts is None:
        return None
    shared = list(range(len(strengths), len(strengths) + qubit_count(len(blocks))))
    placed = []
    for stack, inputs, outputs in parts:
        routed = Routed.in_place(multiplexer_gates(stack, recipe), stack[0])
        placed.append(routed.placed(factors.Factor(stack, inputs + shared, outputs + shared)))
    return joined(placed)


def _multiplexer(blocks: Array, recipe: Recipe) -> Routed:
    """Build a multiplexer. The order returned covers the targets only."""
    entries = np.diagonal(blocks, axis1=1, axis2=2)
    if vanishes(blocks - entries[:, :, None] * np.eye(blocks.shape[1])):
        return Routed.in_place(diagonal_gates(entries.ravel()), blocks[0])
    blocks, qubits = needed_controls(blocks)
    gates = Gates()
    append_multiplexer(gates, blocks, recipe)
    found = [Routed.in_place(simplify_if_degenerate(gates), blocks[0])]
    if (peeled := _phases_apart(blocks, recipe)) is not None:
        found.append(peeled)
    best = min(found, key=lambda routed: routed.finished().cost) if found[1:] else found[0]
    return Routed(best.gates.on(qubits), best.order)


def _phases_apart(blocks: Array, recipe: Recipe) -> Routed | None:
    """Build blocks that differ by diagonals on one side as one block and one diagonal."""
    overlaps = blocks * blocks[0].conj()
    for axis in (1, 2):
        entries = overlaps.sum(axis=axis, keepdims=True)
        if not vanishes(blocks[0] * entries - blocks):
            continue
        block, order = _search(blocks[0], recipe)[0]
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
