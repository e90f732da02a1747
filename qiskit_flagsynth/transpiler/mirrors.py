"""Which two-qubit blocks should also swap their qubits, so that all end where they began."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

# Qubits are back in their places after so many blocks, and so many orders are followed until then.
_WINDOW, _BEAM = 64, 48
# What a block costs at most, when it is not given as a matrix.
_AS_GATES = 6


class Block(NamedTuple):
    """Two qubits, and the cost of their block without a swap and with one, where it is known."""

    first: int
    second: int
    kept: int | None
    swapped: int | None


def mirrored(blocks: Sequence[Block]) -> list[bool]:
    """Return, for each block, whether it swaps."""
    windows = (tuple(blocks[start : start + _WINDOW]) for start in range(0, len(blocks), _WINDOW))
    return [swaps for window in windows for swaps in _cheapest(window)]


@functools.lru_cache(1024)
def _cheapest(blocks: tuple[Block, ...]) -> tuple[bool, ...]:
    last = {qubit: step for step, block in enumerate(blocks) for qubit in block[:2]}
    home = tuple(range(max(last) + 1))
    # For each order of the qubits, the cheapest way to it.
    ways: dict[tuple[int, ...], tuple[int, tuple[bool, ...]]] = {home: (0, ())}
    for step, (first, second, kept, swapped) in enumerate(blocks):
        done, reached = [q for q in (first, second) if last[q] == step], []
        for order, (cost, path) in ways.items():
            reached.append((cost + (_AS_GATES if kept is None else kept), order, (*path, False)))
            if swapped is not None:
                other = list(order)
                other[first], other[second] = order[second], order[first]
                reached.append((cost + swapped, tuple(other), (*path, True)))
        ways = {}
        for cost, order, path in sorted(reached):
            if (len(ways) < _BEAM or order == home) and all(order[q] == q for q in done):
                ways.setdefault(order, (cost, path))
    return ways[home][1]
