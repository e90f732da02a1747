"""Clearing one qubit of a Clifford frame along the links, which always works but is not short.

The search for the last Clifford operator can get stuck. It then frees one qubit at the edge of the
patch in this way, and goes on with the others.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import rustworkx

from qiskit_flagsynth.linalg.arrays import Array

Move = tuple[int, int, int, int]
_LETTERS = (1, 2, 3)


def apply_move(frame: Array, move: Move) -> None:
    """Apply a move to some strings, whose letters are along the last axis."""
    a, b, p, q = move
    frame[..., a], frame[..., b] = _moved(frame[..., a], frame[..., b], p, q)


def _moved(on_a: Array, on_b: Array, p: int, q: int) -> tuple[Array, Array]:
    flips_a, flips_b = (on_b != 0) & (on_b != q), (on_a != 0) & (on_a != p)
    return on_a ^ flips_a * np.uint8(p), on_b ^ flips_b * np.uint8(q)


def free_one_qubit(frame: Array, spans: Array) -> tuple[list[Move], int, int]:
    """Bring one pair of the frame's strings onto a qubit that the others can do without.

    Args:
        frame: The letters, by pair, string and qubit. The moves are applied to it.
        spans: As in `Patch`.

    Returns:
        The moves, the pair and the qubit.
    """
    graph = rustworkx.PyGraph.from_adjacency_matrix((spans == 1).astype(float))
    # For each pair and qubit, a measure of how far the pair's strings reach from the qubit.
    reach = (frame != 0).sum(axis=1) @ (spans + 1.0)
    reach[:, list(rustworkx.articulation_points(graph))] = np.inf
    pair, root = divmod(int(reach.argmin()), len(spans))
    moves = [move for string in range(2) for move in _gather(frame, spans, pair, string, root)]
    return moves, pair, root


def _gather(frame: Array, spans: Array, pair: int, string: int, root: int) -> Iterator[Move]:
    """Shrink one string onto the root, from the farthest qubit inwards."""
    letters = frame[pair, string]
    for qubit in np.argsort(-spans[root], kind="stable")[:-1].tolist():
        if not letters[qubit]:
            continue
        is_inward = (spans[qubit] == 1) & (spans[root] < spans[root, qubit])
        parent = max(np.flatnonzero(is_inward).tolist(), key=lambda other: letters[other] != 0)
        # The pair's first string is already on the root, and has to stay there. The second one
        # anticommutes with it, so it is never without a letter on the root.
        bases = [int(frame[pair, 0, root])] if string and parent == root else _LETTERS
        if not letters[parent]:
            filling = [p for p in _LETTERS if p != letters[qubit]]
            yield _apply_best(frame, qubit, parent, itertools.product(filling, bases))
        clearing = [(int(letters[qubit]), q) for q in bases if q != letters[parent]]
        yield _apply_best(frame, qubit, parent, iter(clearing))


def _apply_best(frame: Array, a: int, b: int, bases: Iterator[tuple[int, int]]) -> Move:
    """Apply and return the move, among some on one link, that leaves the fewest letters."""
    on_a, on_b = frame[..., a], frame[..., b]
    p, q = min(bases, key=lambda basis: np.count_nonzero(_moved(on_a, on_b, *basis)))
    apply_move(frame, (a, b, p, q))
    return a, b, p, q
