"""How a unitary moves one-qubit Paulis, as seen by one fixed generic vector ``x``."""

import functools
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array, qubit_count


class Probe(NamedTuple):
    """The last two axes of ``after`` and ``before`` are a qubit and a Pauli: X, Y or Z."""

    #: ``σ · U · x``
    after: Array
    #: ``U · σ · x``
    before: Array
    #: Their inner products, by output qubit, input qubit, output Pauli and input Pauli. An
    #: imaginary part is a commutator, and a real part of ±1 says that ``σ U = ±U σ'``.
    overlaps: Array


@functools.lru_cache(maxsize=16)
def _tables(qubits: int) -> tuple[Array, Array, Array]:
    """Return the index and factor with which each Pauli acts, and ``x`` beside each ``σ x``."""
    index, bits = np.arange(1 << qubits)[:, None], 1 << np.arange(qubits)
    signs = np.where(index & bits, -1, 1)
    sources = np.stack([index ^ bits, index ^ bits, index + 0 * bits], -1).reshape(len(index), -1)
    factors = np.stack([signs**2, -1j * signs, signs], -1).reshape(len(index), -1)
    vector = np.random.default_rng(qubits).normal(size=2 << qubits).view(complex)
    vector /= np.linalg.norm(vector)
    return sources, factors, np.column_stack([vector, vector[sources] * factors])


def probe(matrix: Array) -> Probe:
    """Probe a unitary, at the cost of 3n + 1 products with a vector."""
    qubits = qubit_count(len(matrix))
    sources, factors, vectors = _tables(qubits)
    images = matrix @ vectors
    after, before = images[:, 0][sources] * factors, images[:, 1:]
    overlaps = (after.conj().T @ before).reshape(qubits, 3, qubits, 3).swapaxes(1, 2)
    return Probe(after.reshape(-1, qubits, 3), before.reshape(-1, qubits, 3), overlaps)
