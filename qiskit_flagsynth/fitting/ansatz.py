"""The circuits that the search edits: two-qubit gates of one kind, between one-qubit gates.

A *brick* is a one-qubit gate on each of two qubits, followed by the two-qubit gate. An *ansatz* is
a sequence of bricks, followed by a last one-qubit gate on every qubit.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.fitting.template import (
    ABOUT_XY,
    ABOUT_Z,
    APPLY_CX,
    APPLY_CZ,
    FREE,
    Template,
    random_blocks,
)
from qiskit_flagsynth.linalg.arrays import Array, adjoint

Pair = tuple[int, int]
IDENTITY = np.eye(2, dtype=complex)
# Of all products of one-qubit gates, this one on both qubits is nearest to a CZ.
_NEAR_CZ = np.diag(np.exp([-0.25j * np.pi, 0.25j * np.pi]))
# Random gates are drawn from pools of this size, which is much quicker than making them.
_POOL = 1024


class Entangler(NamedTuple):
    """A two-qubit gate, as the template steps that apply it to qubits 0 and 1."""

    steps: tuple[tuple[int, int, int], ...]
    #: The parameters that a brick adds to a generic circuit.
    parameters: int


CZ = Entangler(((0, 1, APPLY_CZ),), 4)
#: An RZZ with a free angle.
RZZ = Entangler(((1, 0, APPLY_CX), (1, 1, ABOUT_Z), (1, 0, APPLY_CX)), 5)
#: A CZ and a swap, which equal an iSWAP up to one-qubit gates.
ISWAP = Entangler(((0, 1, APPLY_CZ), (1, 0, APPLY_CX), (0, 1, APPLY_CX), (1, 0, APPLY_CX)), 4)


class Ansatz(NamedTuple):
    """The qubits of each brick, and a matrix for each step of the template."""

    qubits: int
    pairs: tuple[Pair, ...]
    blocks: Array
    entangler: Entangler = CZ

    @staticmethod
    def identity(qubits: int, pairs: Sequence[Pair] = (), entangler: Entangler = CZ) -> Ansatz:
        """Return an ansatz whose one-qubit gates are all the identity."""
        count = len(pairs) * (2 + len(entangler.steps)) + qubits
        return Ansatz(qubits, tuple(pairs), IDENTITY[None].repeat(count, 0), entangler)

    @property
    def stride(self) -> int:
        """The number of steps in a brick."""
        return 2 + len(self.entangler.steps)

    @property
    def template(self) -> Template:
        """The same circuit, for the fitter."""
        return Template(_steps(self.qubits, self.pairs, self.entangler), self.blocks)

    def randomised(self, rng: np.random.Generator) -> Ansatz:
        """Return the same bricks with random gates."""
        blocks = _drawn(len(self.blocks), rng)
        if self.entangler == RZZ:
            angles = rng.uniform(0.4, 1.2, len(self.pairs))
            blocks[3 : -self.qubits : self.stride] = _z_rotations(angles)
        return self._replace(blocks=blocks)

    def perturbed(self, size: float, rng: np.random.Generator) -> Ansatz:
        """Return the circuit with each one-qubit gate turned at random, by about this angle."""
        turns = _small_turns(size)[rng.integers(_POOL, size=len(self.blocks))]
        if self.entangler == RZZ:
            turns[3 : -self.qubits : self.stride] = IDENTITY
        return self._replace(blocks=turns @ self.blocks)

    def inserted(self, position: int, pair: Pair, count: int, rng: np.random.Generator) -> Ansatz:
        """Return the circuit with one or two more bricks, which change its operator least.

        Two CZ gates in a row are the identity, and so is an RZZ of angle 0.
        """
        at, bases = position * self.stride, _drawn(2, rng)
        new = IDENTITY[None].repeat(count * self.stride, 0)
        new[:2], blocks = bases, self.blocks.copy()
        is_lone_cz = count == 1 and self.entangler != RZZ
        for qubit, basis in zip(pair, _NEAR_CZ @ bases if is_lone_cz else bases, strict=True):
            blocks[self._next_block(qubit, position)] @= adjoint(basis)
        pairs = (*self.pairs[:position], *[pair] * count, *self.pairs[position:])
        return self._replace(pairs=pairs, blocks=np.concatenate([blocks[:at], new, blocks[at:]]))

    def deleted(self, position: int, rng: np.random.Generator) -> Ansatz:
        """Return the circuit with one brick replaced by one-qubit gates that are near to it."""
        at, blocks = position * self.stride, self.blocks.copy()
        stand_in = IDENTITY if self.entangler == RZZ else _NEAR_CZ
        stand_in = stand_in.conj() if rng.integers(2) else stand_in
        for side, qubit in enumerate(self.pairs[position]):
            blocks[self._next_block(qubit, position + 1)] @= stand_in @ blocks[at + side]
        pairs = self.pairs[:position] + self.pairs[position + 1 :]
        kept = np.concatenate([blocks[:at], blocks[at + self.stride :]])
        return self._replace(pairs=pairs, blocks=kept)

    def _next_block(self, qubit: int, position: int) -> int:
        """Return the index of a qubit's first one-qubit gate from this brick on."""
        for brick in range(position, len(self.pairs)):
            if qubit in self.pairs[brick]:
                return brick * self.stride + self.pairs[brick].index(qubit)
        return len(self.pairs) * self.stride + qubit


def line_links(qubits: int) -> list[Pair]:
    """Return the pairs of neighbours, in the order of one layer of a brick wall."""
    return [(low, low + 1) for low in (*range(0, qubits - 1, 2), *range(1, qubits - 1, 2))]


def _z_rotations(angles: Array) -> Array:
    return np.exp(0.5j * angles[:, None, None] * np.array([-1, 1])) * IDENTITY


def _drawn(count: int, rng: np.random.Generator) -> Array:
    return _random_gates()[rng.integers(_POOL, size=count)]


@functools.cache
def _random_gates() -> Array:
    return random_blocks(_POOL, np.random.default_rng(0), spread=0.5)


@functools.cache
def _small_turns(size: float) -> Array:
    turns = size * np.random.default_rng(0).standard_normal((_POOL, 4))
    turns[:, 0] = 1
    a, b = (turns / np.linalg.norm(turns, axis=1, keepdims=True)).view(complex).T
    return np.stack([a, -b.conj(), b, a.conj()], axis=1).reshape(-1, 2, 2)


@functools.lru_cache(4096)
def _steps(qubits: int, pairs: tuple[Pair, ...], entangler: Entangler) -> Array:
    brick = ((0, 0, ABOUT_XY), (1, 1, ABOUT_XY), *entangler.steps)
    steps = [(pair[qubit], pair[other], action) for pair in pairs for qubit, other, action in brick]
    return np.array([*steps, *((qubit, qubit, FREE) for qubit in range(qubits))])
