"""Factorisations that keep the block structure which a conserved charge gives to an MPS.

Where singular values repeat, a plain SVD mixes vectors of different charge sectors and so fills in
zeros. Here the blocks are found as connected components of the non-zero entries, and each is
factorised alone. `packed` then places the sectors of a bond in bins of equal size.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.svd import svd
from qiskit_flagsynth.linalg.tolerances import NOISE

# Packing gives up after trying this many placements.
_MOST_PLACEMENTS = 20_000


def noise_floor(tensor: Array) -> Array:
    """Return, for each entry of an MPS tensor, the size below which it is rounding noise.

    A gauge may scale either bond, so each entry is compared with its own row and column.
    """
    sizes = np.abs(tensor)
    return NOISE * np.minimum(
        sizes.max(axis=(1, 2), keepdims=True), sizes.max(axis=(0, 1), keepdims=True)
    )


def components(matrix: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the rows and columns of each connected block of non-zero entries."""
    from scipy.sparse import coo_array, csgraph

    (rows, columns), height = np.nonzero(matrix), len(matrix)
    links = coo_array(
        (np.ones(len(rows)), (rows, columns + height)), shape=(sum(matrix.shape),) * 2
    )
    count, labels = csgraph.connected_components(links, directed=False)
    for label in range(count):
        yield np.flatnonzero(labels[:height] == label), np.flatnonzero(labels[height:] == label)


def blocked_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Return a reduced SVD whose vectors each lie in one block."""
    if matrix.all():
        return svd(matrix)
    lefts, values, rights = [], [], []
    for rows, columns in components(matrix):
        if len(rows) and len(columns):
            left, singular, right = svd(matrix[np.ix_(rows, columns)])
            lefts.append(np.zeros((len(matrix), len(singular)), complex))
            rights.append(np.zeros((len(singular), matrix.shape[1]), complex))
            lefts[-1][rows], rights[-1][:, columns] = left, right
            values.append(singular)
    order = np.argsort(-np.concatenate(values), kind="stable")
    return np.hstack(lefts)[:, order], np.concatenate(values)[order], np.vstack(rights)[order]


def blocked_qr(matrix: Array) -> tuple[Array, Array]:
    """Return ``Q`` and ``R`` with ``matrix = Q · R``, and each column of ``Q`` in one block."""
    if matrix.all():
        return np.linalg.qr(matrix)
    bases = []
    for rows, columns in components(matrix):
        if len(rows) and len(columns):
            bases.append(np.zeros((len(matrix), min(len(rows), len(columns))), complex))
            bases[-1][rows] = np.linalg.qr(matrix[np.ix_(rows, columns)])[0]
    basis = np.hstack(bases)
    return basis, basis.conj().T @ matrix


class Packing(NamedTuple):
    """Blocks placed in bins of ``2**bin_qubits`` indices, and the first index of each block."""

    bin_qubits: int
    starts: list[int]


def packed(sizes: Sequence[int], qubits: int) -> Packing:
    """Pack whole blocks into a register of ``qubits`` qubits, in the smallest bins that work."""
    order = sorted(range(len(sizes)), key=lambda block: -sizes[block])
    for inner in range((max(sizes) - 1).bit_length(), qubits):
        bins = _bins([sizes[block] for block in order], 1 << inner, 1 << qubits - inner)
        if bins is not None:
            break
    else:
        inner, bins = qubits, [0] * len(sizes)
    filled, places = [index << inner for index in range(1 << qubits - inner)], [0] * len(sizes)
    for block, index in zip(order, bins, strict=True):
        places[block], filled[index] = filled[index], filled[index] + sizes[block]
    return Packing(inner, places)


def _bins(sizes: list[int], capacity: int, count: int) -> list[int] | None:
    """Return a bin for each block by first fit with backtracking, or None if that fails."""
    free, chosen, start = [capacity] * count, list[int](), 0
    for _ in range(_MOST_PLACEMENTS + len(sizes)):
        if len(chosen) == len(sizes):
            return chosen
        size = sizes[len(chosen)]
        fits = (i for i in range(start, count) if free[i] >= size and free[i] not in free[:i])
        if (index := next(fits, None)) is not None:
            free[index], start = free[index] - size, 0
            chosen.append(index)
        elif chosen:
            start = chosen.pop() + 1
            free[start - 1] += sizes[len(chosen)]
        else:
            break
    return None
