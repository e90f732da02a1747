"""Choosing the qubits of a device for a network, and the place of each of the circuit's on them.

Chains of neighbouring qubits, as the Jordan-Wigner mapping makes, suit a line. Other strings suit a
compact patch. Both are picked for their low error rates.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree, reverse_cuthill_mckee

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.pauli.annealing import anneal
from qiskit_flagsynth.synthesis.pauli.trees import Patch, patch_of

# The most qubits from which a patch is grown, and the steps of the search for a line, per qubit.
_MAX_STARTS, _LINE_STEPS = 32, 8
# A link with this many times the usual error rate loses more than a way round it does.
_BAD_ERROR = 8
# Annealing sees this many strings, which it takes at random.
_MAX_STRINGS = 400
# The exchanges that annealing tries for each pair of qubits, and the temperatures that it takes.
_SWEEPS, _STAGES = 40, 16


class PatchFinder:
    """The links of a device, each with its error rate."""

    def __init__(self, qubits: int, links: Mapping[tuple[int, int], float]) -> None:
        ends, errors = np.array(list(links), int).reshape(-1, 2).T, np.array(list(links.values()))
        # A link is 1 long for its gate, and longer by its error rate over the usual one.
        usual = np.median(errors) if errors.any() else 0.0
        lengths = 1 + errors / usual if usual else np.ones(len(errors))
        upper = csr_array(
            (lengths, (ends[0].astype(np.int32), ends[1].astype(np.int32))), shape=(qubits, qubits)
        )
        self._lengths = csr_array(upper + upper.T)
        self._starts = np.unique(np.linspace(0, qubits - 1, _MAX_STARTS).astype(int)).tolist()

    def patch(self, qubits: Sequence[int]) -> Patch:
        """Return the patch of some connected qubits, without the bad links that it can spare."""
        lengths = self._lengths[qubits][:, qubits].toarray()
        needed = minimum_spanning_tree(lengths).toarray() > 0
        is_good = (lengths > 0) & (lengths <= 1 + _BAD_ERROR)
        return patch_of(is_good | needed | needed.T, lengths - 1)

    def compact(self, size: int) -> list[int] | None:
        """Return connected qubits that lie close to one of them, if there are enough."""
        distances = dijkstra(self._lengths)
        totals = np.sort(distances, axis=1)[:, :size].sum(axis=1)
        if not np.isfinite(totals.min()):
            return None
        return np.argsort(distances[totals.argmin()], kind="stable")[:size].tolist()

    def line(self, size: int) -> list[int] | None:
        """Return qubits of which each is linked to the next, if a short search finds enough."""
        matrix = self._lengths
        neighbours = [
            sorted(zip(matrix.data[a:b].tolist(), matrix.indices[a:b].tolist(), strict=True))
            for a, b in itertools.pairwise(matrix.indptr)
        ]
        found = [line for first in self._starts if (line := _line_from(first, neighbours, size))]
        return min(found)[1] if found else None

    def connecting(self, qubits: Sequence[int]) -> list[int] | None:
        """Return some qubits, followed by the others that it takes to connect them."""
        distances, previous = dijkstra(self._lengths, indices=qubits, return_predecessors=True)
        if not np.isfinite(distances[0, qubits]).all():
            return None
        tree, outside = [qubits[0]], list(range(1, len(qubits)))
        while outside:
            row, column = divmod(int(distances[np.ix_(outside, tree)].argmin()), len(tree))
            source, qubit = outside.pop(row), tree[column]
            while (qubit := int(previous[source, qubit])) >= 0:
                tree.append(qubit)
        return list(dict.fromkeys([*qubits, *tree]))


def _line_from(
    first: int, neighbours: list[list[tuple[float, int]]], size: int
) -> tuple[float, list[int]] | None:
    """Search depth first, over the shortest links first, and return a line with its length."""
    lengths, untried = {first: 0.0}, [iter(neighbours[first])]
    for _ in range(_LINE_STEPS * size):
        if len(lengths) == size:
            return sum(lengths.values()), list(lengths)
        if not untried:
            break
        if step := next((link for link in untried[-1] if link[1] not in lengths), None):
            lengths[step[1]] = step[0]
            untried.append(iter(neighbours[step[1]]))
        else:
            lengths.popitem()
            untried.pop()
    return None


def line_places(supports: Array) -> Array:
    """Return places on a line: the qubits' own order, unless another makes strings much shorter.

    The other order is that of Cuthill and McKee for the lighter strings, which folds up a ring or
    interleaves two coupled chains.
    """
    weights, size = supports.sum(axis=1), supports.shape[1]
    light = supports[weights <= 2 * np.median(weights)].astype(np.float32)
    banded = np.argsort(reverse_cuthill_mckee(csr_array(light.T @ light), symmetric_mode=True))

    def length(places: Array) -> int:
        last, first = (supports * places).max(axis=1), np.where(supports, places, size).min(axis=1)
        return int((last - first).sum())

    return banded if length(banded) < 0.8 * length(np.arange(size)) else np.arange(size)


def annealed_places(
    patch: Patch, supports: Array, places: Array, rng: np.random.Generator, work: float
) -> Array:
    """Return places on which some strings cost less, found by simulated annealing.

    Args:
        supports: By string and qubit, whether the string acts on the qubit.
        places: The places to start from.
        work: About how much to add to the patch's count.
    """
    sample = np.ascontiguousarray(rng.permutation(supports)[:_MAX_STRINGS].T, np.uint8)
    size, places = len(places), places.astype(np.int64)
    # An exchange changes the strings on two qubits, and those changes add up like noise.
    scale = math.sqrt(sample.sum() / size)
    count, most = size, _SWEEPS * size * size // (2 * _STAGES) + 1
    for temperature in scale * np.geomspace(0.5, 0.02, _STAGES):
        before, tolerances = patch.work[0], temperature * rng.exponential(size=count)
        anneal(patch, sample, places, rng.integers(size, size=(count, 2)), tolerances)
        count = min(math.ceil(count * work / _STAGES / (patch.work[0] - before + 1)), most)
    return places
