"""Choosing which two-qubit blocks also swap their qubits, so that all end where they began.

A block followed by a swap is called its mirror. On an iSWAP target the mirror of a CX takes one
gate, and the CX itself takes two. A beam search over the orders of the qubits makes the choice.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

# The qubits are back in their places after this many blocks.
_WINDOW = 64
# The search follows this many orders of the qubits.
_BEAM_WIDTH = 48
# The most that a block costs when it is written as CX gates.
_COST_AS_CX_GATES = 6


class MirrorChoice(NamedTuple):
    """Two qubits, and the costs of their block and of its mirror.

    A cost is None if the block cannot be handed to Qiskit as a matrix.
    """

    first: int
    second: int
    cost: int | None
    mirror_cost: int | None


def choose_mirrors(blocks: Sequence[MirrorChoice]) -> list[bool]:
    """Return, for each block, whether its mirror is used."""
    windows = (tuple(blocks[start : start + _WINDOW]) for start in range(0, len(blocks), _WINDOW))
    return [mirrored for window in windows for mirrored in _cheapest(window)]


@functools.lru_cache(1024)
def _cheapest(blocks: tuple[MirrorChoice, ...]) -> tuple[bool, ...]:
    last_use = {qubit: step for step, block in enumerate(blocks) for qubit in block[:2]}
    home = tuple(range(max(last_use) + 1))
    # For each order of the qubits, the cost and the choices of the cheapest path to it.
    paths: dict[tuple[int, ...], tuple[int, tuple[bool, ...]]] = {home: (0, ())}
    for step, (first, second, cost, mirror_cost) in enumerate(blocks):
        finished, reached = [q for q in (first, second) if last_use[q] == step], []
        for order, (total, path) in paths.items():
            plain_cost = _COST_AS_CX_GATES if cost is None else cost
            reached.append((total + plain_cost, order, (*path, False)))
            if mirror_cost is not None:
                swapped = list(order)
                swapped[first], swapped[second] = order[second], order[first]
                reached.append((total + mirror_cost, tuple(swapped), (*path, True)))
        paths = {}
        for total, order, path in sorted(reached):
            has_room = len(paths) < _BEAM_WIDTH or order == home
            if has_room and all(order[qubit] == qubit for qubit in finished):
                paths.setdefault(order, (total, path))
    return paths[home][1]
