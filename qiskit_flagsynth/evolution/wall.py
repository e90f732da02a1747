"""The brick wall that is fitted to a chain: its start, its matrices and its free angles.

A brick is up to three CZ gates on one link, with a one-qubit gate on both sites before each. The
bricks of the last layer end in one more pair of gates. Unlike an `Ansatz`, a wall keeps these on a
grid of layers and links, so that NumPy handles a whole layer at once. `contraction` describes the
grid.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.approximation.simulation import Block
from qiskit_flagsynth.decompositions.unitary.shannon import small_unitary
from qiskit_flagsynth.evolution.terms import Term, exponential, local_matrix, pauli_matrix
from qiskit_flagsynth.fitting.mirrored import small_rotations
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.search.bricks import BrickCircuit

_MAX_CZ = 3
_CZ = np.array([1, 1, 1, -1], complex)
_PAIR_PAULIS = np.array([pauli_matrix(left + right) for left in "IXYZ" for right in "IXYZ"])
# The indices of X, Y and Z on the left site among those, and then on the right site.
_ONE_SITE = [4, 8, 12, 1, 2, 3]


class Wall(NamedTuple):
    """The one-qubit gates of a brick wall, and the number of CZ gates in each brick."""

    #: Of shape (layers, links, 4, 2, 2, 2): the matrices before each CZ and at the brick's end.
    gates: Array
    counts: Array
    parity: int

    def depth(self, repeats: int = 1) -> int:
        """Return the most layers of CZ gates that so many copies in a row can take."""
        deepest = self.counts.max(axis=1)
        # After an odd number of layers, the last brick of one copy merges with the next's first.
        saved = max(deepest[0] + deepest[-1] - _MAX_CZ, 0) if len(deepest) % 2 else 0
        return int(repeats * deepest.sum() - (repeats - 1) * saved)

    def on_links(self, links: Sequence[int]) -> "Wall":
        """Return the wall made of these links, which must alternate between even and odd."""
        return Wall(self.gates[:, links], self.counts[:, links], (self.parity + links[0]) % 2)

    def free_axes(self) -> Array:
        """Return a mask of shape (layers, links, 24) for each gate's turns about X, Y and Z.

        A turn about Z before a CZ is left out, because the wire's next gate can make it.
        """
        free = np.zeros((*self.gates.shape[:4], 3), bool)
        free[..., :2] = (np.arange(_MAX_CZ + 1) < self.counts[..., None])[..., None, None]
        free[-1, (len(free) - 1 + self.parity) % 2 :: 2, -1] = True
        free[:, 0, :, 0] = free[:, -1, :, 1] = False
        return free.reshape(*self.counts.shape, -1)

    def turned(self, angles: Array) -> "Wall":
        """Return the wall after small turns, which are arranged as `free_axes` is."""
        turns = small_rotations(angles.reshape(*self.gates.shape[:4], 3))
        return self._replace(gates=turns @ self.gates)

    def matrices(self) -> Array:
        """Return the matrix of each brick."""
        return self._suffixes()[0]

    def transfers_and_tangents(self) -> tuple[Array, Array]:
        """Return each brick's Pauli transfer matrix, and the generators of its 24 turns.

        The generators are at the brick's output, in the Pauli basis.
        """
        whole, *later = self._suffixes()
        tangents = [_conjugated(rest, _PAIR_PAULIS[_ONE_SITE]) for rest in later]
        return _conjugated(whole, _PAIR_PAULIS).swapaxes(-1, -2), np.concatenate(tangents, axis=2)

    def blocks(self, qubits: Sequence[int | None]) -> Iterator[Block]:
        """Yield the gates in time order. Link q joins ``qubits[q]`` and ``qubits[q + 1]``."""
        for layer, (gates, counts) in enumerate(zip(self.gates, self.counts, strict=True)):
            for link in range((layer + self.parity) % 2, len(counts), 2):
                pair = qubits[link], qubits[link + 1]
                for at in (*range(counts[link]), _MAX_CZ):
                    for qubit, gate in zip(pair, gates[link, at], strict=True):
                        if qubit is not None:
                            yield Block(gate, (qubit,))
                    if at < _MAX_CZ and pair[0] is not None and pair[1] is not None:
                        yield Block(np.diag(_CZ), (pair[0], pair[1]))

    def _suffixes(self) -> list[Array]:
        """Return each whole brick, and what follows each of its four pairs of one-qubit gates."""
        left, right = self.gates[:, :, :, 0], self.gates[:, :, :, 1]
        pairs = left[..., :, None, :, None] * right[..., None, :, None, :]
        pairs = pairs.reshape(*left.shape[:3], 4, 4)
        rest, found = np.broadcast_to(np.eye(4), (*self.counts.shape, 4, 4)), []
        for at in reversed(range(_MAX_CZ + 1)):
            rest = rest * np.where((at < self.counts)[..., None, None], _CZ, 1)
            found.append(rest)
            rest = rest @ pairs[:, :, at]
        return [rest, *reversed(found)]


def pauli_components(matrices: Array) -> Array:
    """Return ``tr(P · matrix)`` for the 16 Pauli operators ``P``, for a stack of 4×4 matrices."""
    flat = matrices.reshape(-1, 16) @ _PAIR_PAULIS.reshape(16, 16).conj().T
    return flat.reshape(*matrices.shape[:-2], 16)


def _conjugated(gates: Array, paulis: Array) -> Array:
    """Return ``gate · P · gate†`` in the Pauli basis, for each gate and each of some ``P``."""
    images = gates[..., None, :, :] @ paulis @ adjoint(gates)[..., None, :, :]
    return pauli_components(images).real / 4


def trotter_wall(terms: Sequence[Term], sites: int, layers: int, parity: int) -> Wall:
    """Return a Trotter circuit for the terms on one site and on two neighbours, up to a phase.

    A brick applies its link's terms for one step, then the fields, and its link's terms for the
    next step. So every layer after the first adds a whole step, and an Ising brick still takes only
    two CZ gates. Terms of longer range are left for the fit to make.
    """
    by_sites: dict[tuple[int, ...], list[Term]] = {}
    for term in terms:
        by_sites.setdefault(term.qubits, []).append(term)
    gates = np.tile(np.eye(2, dtype=complex), (layers, sites + 1, _MAX_CZ + 1, 2, 1, 1))
    counts, step = np.zeros((layers, sites + 1), int), 1 / (layers - 1)
    # The gate that each wire's last brick ended in, which goes into its next one.
    waiting = np.tile(np.eye(2, dtype=complex), (sites + 2, 1, 1))
    for layer in range(layers):
        is_first, is_last = layer == 0, layer == layers - 1
        for link in range((layer + parity) % 2, sites + 1, 2):
            pair = (link - 1, link)
            coupling = exponential(local_matrix(by_sites.get(pair, []), pair), step)
            fields = local_matrix([t for site in pair for t in by_sites.get((site,), [])], pair)
            brick = exponential(fields, step / 2 if is_first or is_last else step)
            brick = brick if is_first else brick @ coupling
            brick = brick if is_last else coupling @ brick
            # Qubit 1 of the small circuit is the left site.
            small = BrickCircuit.empty(2)
            small.last = [waiting[link + 1].copy(), waiting[link].copy()]
            small.extend(BrickCircuit.from_gates(small_unitary(brick), 2), (0, 1))
            counts[layer, link] = len(small.bricks)
            for at, (qubits, before, _) in enumerate(small.bricks):
                gates[layer, link, at] = before if qubits[0] else before[::-1]
            waiting[link : link + 2] = small.last[::-1]
            if is_last:
                gates[layer, link, -1] = small.last[::-1]
    gates[:, 0, :, 0] = gates[:, -1, :, 1] = np.eye(2)
    return Wall(gates, counts, parity)
