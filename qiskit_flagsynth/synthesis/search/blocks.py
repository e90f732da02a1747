"""Approximating a wide circuit, by sharing the allowed error among its blocks of a few qubits.

Each block offers a sequence of ever shorter circuits. The next gate is always deleted from the
block that loses least by it. Errors in different blocks add up about like random ones, so their sum
says when to stop, and the whole circuit is then measured.
"""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.fitting.ansatz import Ansatz
from qiskit_flagsynth.fitting.bricks import BrickCircuit
from qiskit_flagsynth.fitting.fitter import Budget, Fitted, Fitter
from qiskit_flagsynth.fitting.partition import Block, joined, split_into_blocks
from qiskit_flagsynth.linalg.arrays import Array, adjoint, qubit_count
from qiskit_flagsynth.linalg.tolerances import FIDELITY_MARGIN
from qiskit_flagsynth.runtime.limits import Tradeoff
from qiskit_flagsynth.synthesis.search.deletion import ever_shorter
from qiskit_flagsynth.synthesis.search.targets import (
    fidelity_of,
    gates_for,
    matrix_of,
    measured_fidelity,
    problem_of,
    undoing_table,
)

# The most qubits and gates in a block.
_WIDTH, _LENGTH = 4, 64
# A measurement takes time in proportion to the blocks. Every number of deletions is measured while
# its product with the blocks is below the first of these. After that they are spaced more widely,
# up to one part in the second, which leaves about 70 measurements for the longest circuits.
_DENSELY_MEASURED, _SPARSEST = 1000, 8


def approximate_by_blocks(
    target: Array, exact: Gates, tradeoff: Tradeoff, budget: Budget, seed: int
) -> Gates:
    """Return the best circuit found by deleting gates from the blocks of an exact one."""
    whole = BrickCircuit.from_gates(exact.inverse(), qubit_count(len(target)))
    blocks = split_into_blocks(whole, _WIDTH, _LENGTH)
    deletions = _deletions(blocks, budget, seed, forced=tradeoff.max_cx is not None)
    length = len(whole.bricks)
    # For each deletion in turn, the block and its new circuit.
    steps: list[tuple[int, Ansatz]] = []

    def after(count: int) -> Gates:
        circuits = [block.circuit for block in blocks]
        for index, ansatz in dict(steps[:count]).items():
            circuits[index] = BrickCircuit.from_ansatz(ansatz)
        return gates_for(undoing_table(joined(blocks, circuits, whole).to_ansatz()), target)

    if tradeoff.max_cx is not None:
        steps += [(index, ansatz) for index, ansatz, _ in deletions]
        return after(_best_measured(blocks, steps, length - tradeoff.max_cx, whole, target))
    chosen, best = 0, tradeoff.rank(length, 1.0)
    for index, ansatz, fidelity in deletions:
        steps.append((index, ansatz))
        rank = tradeoff.rank(length - len(steps), fidelity)
        if rank < best:
            chosen, best = len(steps), rank
        if tradeoff.rank(0, fidelity) > best:
            break
    if tradeoff.fidelity is None:
        return after(chosen) if chosen else exact
    least = tradeoff.fidelity + FIDELITY_MARGIN
    found = _last_within(chosen, after, lambda gates: measured_fidelity(gates, target) >= least)
    return found or exact


def _best_measured(
    blocks: list[Block],
    steps: list[tuple[int, Ansatz]],
    fewest: int,
    whole: BrickCircuit,
    target: Array,
) -> int:
    """Return the number of deletions, at least ``fewest``, after which the fidelity is highest.

    Errors interfere, so one more deletion can raise the fidelity. The numbers that are measured do
    not depend on ``fewest``, and so a looser limit never gives a lower fidelity.
    """
    qubits, overlaps, count = len(whole.last), {}, 0
    matrices = [matrix_of(block.circuit.to_ansatz()) for block in blocks]
    last = BrickCircuit([], whole.last)
    while count < len(steps):
        spacing = 1 + min(count * len(blocks) // _DENSELY_MEASURED, count // _SPARSEST)
        for index, ansatz in dict(steps[count : count + spacing]).items():
            matrices[index] = matrix_of(ansatz)
        count = min(count + spacing, len(steps))
        if count < fewest:
            continue
        undone = target.reshape(*[2] * qubits, -1)
        for block, matrix in zip(blocks, matrices, strict=True):
            axes = [qubits - 1 - qubit for qubit in reversed(block.qubits)]
            moved = np.moveaxis(undone, axes, range(len(axes)))
            product = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
            undone = np.moveaxis(product, range(len(axes)), axes)
        overlaps[count] = abs(np.trace(last.apply(undone.reshape(target.shape))))
    return max(overlaps, key=overlaps.__getitem__)


def _last_within(
    most: int, build: Callable[[int], Gates], is_within: Callable[[Gates], bool]
) -> Gates | None:
    """Return the circuit with the most deletions that passes the check, if any does."""
    low, high, found, count = 0, most, None, most
    while low < high:
        gates = build(count)
        if is_within(gates):
            low, found = count, gates
        else:
            high = count - 1
        count = (low + high + 1) // 2
    return found


def _deletions(
    blocks: list[Block], budget: Budget, seed: int, *, forced: bool
) -> Iterator[tuple[int, Ansatz, float]]:
    """Yield the block and the new circuit of each deletion, and the estimated fidelity after it.

    With ``forced``, deletions go on after the budget is spent, but with no fit.
    """
    offers: list[tuple[float, int, Fitted, float]] = []
    sequences: list[tuple[Iterator[Fitted], Array]] = []

    def offer(index: int, before: float) -> None:
        sequence, matrix = sequences[index]
        if (found := next(sequence, None)) is not None:
            fidelity = max(fidelity_of(found.cost, matrix), 1e-9)
            heapq.heappush(offers, (-fidelity / before, index, found, fidelity))

    for index, block in enumerate(blocks):
        ansatz = block.circuit.to_ansatz()
        matrix = adjoint(matrix_of(ansatz))
        fitter = Fitter(problem_of(matrix), budget)
        sequences.append(
            (
                ever_shorter(ansatz, fitter, np.random.default_rng([seed, index]), forced=forced),
                matrix,
            )
        )
        offer(index, 1.0)
    total = 1.0
    while offers:
        ratio, index, found, fidelity = heapq.heappop(offers)
        total *= -ratio
        yield index, found.ansatz, min(total, 1 - 1e-15)
        offer(index, fidelity)
