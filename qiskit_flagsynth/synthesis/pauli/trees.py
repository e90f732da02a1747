"""The cost of a Pauli string on some linked qubits: the gates that would shrink it to one qubit.

That is estimated by a minimum spanning tree of the string's support. An edge that spans ``d`` links
costs ``2d - 1`` gates: one to fill each qubit on the way, and one to clear each but the last.
A search asks for the same supports again and again, so costs are cached under their hashes.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper

# The low bits of a hash are its place in the cache. There they are replaced by the cost.
_CACHE_BITS = 16
_LOW = (1 << _CACHE_BITS) - 1


class Patch(NamedTuple):
    """Connected qubits of a device, numbered from 0."""

    #: The cost of a tree's edge between any two qubits, which is 1 for a link.
    spans: Array
    #: Whether every pair of qubits is linked.
    is_complete: bool
    #: For each link, how much more it errs than the patch's median link, as a part of that.
    excess_errors: Array
    #: A random number for each qubit. The hash of a support is their exclusive or.
    hashes: Array
    cache: Array
    #: Room for the qubits of one support, and their distances from the growing tree.
    scratch: Array
    #: One number: the elementary steps of all searches on this patch so far.
    work: Array


def patch_of(linked: Array, errors: Array | None = None) -> Patch:
    """Return the patch for a connected graph's adjacency matrix, and its links' error rates."""
    size = len(linked)
    distances = shortest_path(linked, unweighted=True).astype(np.int64)
    excess = np.zeros((size, size))
    if errors is not None and size > 1 and (median := np.median(errors[distances == 1])) > 0:
        excess = np.maximum(errors / median - 1, 0)
    return Patch(
        spans=np.ascontiguousarray(2 * distances - 1),
        is_complete=bool(distances.max() <= 1),
        excess_errors=np.ascontiguousarray(excess),
        hashes=np.random.default_rng(0).integers(1 << 62, size=size),
        cache=np.zeros(1 << _CACHE_BITS, np.int64),
        scratch=np.zeros((2, size), np.int64),
        work=np.zeros(1, np.int64),
    )


@helper
def cached_cost(cache: Array, key: int) -> int:
    """Return the cost of the support with this hash, or -1 if it is not in the cache."""
    entry = cache[key & _LOW]
    return entry & _LOW if entry >> _CACHE_BITS == key >> _CACHE_BITS else -1


@helper
def tree_cost(patch: Patch, size: int, key: int) -> int:
    """Return and cache the cost of the first ``size`` qubits in ``scratch``, by Prim's method."""
    spans, scratch = patch.spans, patch.scratch
    patch.work[0] += size * size // 8 + len(spans) // 4
    for index in range(size):
        scratch[1, index] = _LOW
    total, newest = 0, scratch[0, max(size - 1, 0)]
    for outside in range(size - 1, 0, -1):
        nearest, shortest = 0, _LOW
        for index in range(outside):
            span = min(scratch[1, index], spans[newest, scratch[0, index]])
            scratch[1, index] = span
            if span < shortest:
                nearest, shortest = index, span
        total += shortest
        newest = scratch[0, nearest]
        scratch[0, nearest] = scratch[0, outside - 1]
        scratch[1, nearest] = scratch[1, outside - 1]
    patch.cache[key & _LOW] = key & ~_LOW | total
    return total


@helper
def string_cost(patch: Patch, letters: Array, row: int, toggled: int, key: int) -> int:
    """Return the cost of the string ``letters[:, row]``, with one qubit added or removed.

    Args:
        toggled: That qubit, or -1 for none.
        key: The hash of the support after that change.
    """
    scratch, size = patch.scratch, 0
    for qubit in range(len(letters)):
        if (letters[qubit, row] != 0) != (qubit == toggled):
            scratch[0, size] = qubit
            size += 1
    return size - 1 if patch.is_complete else tree_cost(patch, size, key)
