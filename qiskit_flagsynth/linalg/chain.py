"""Matrix product states as lists of tensors with axes (left, physical, right)."""

from collections.abc import Sequence

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array, complete, gather_qubits, qubit_count, rescaled
from qiskit_flagsynth.linalg.svd import svd
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE


def canonical(tensors: Sequence[Array], max_bond: int | None = None) -> tuple[list[Array], float]:
    """Return the normalised right-canonical form with least bonds, and the fidelity kept."""
    exact = _left_canonical(tensors)
    chain, truncated = _compress(exact, max_bond)
    # Cutting one bond can lower the rank of another, which a further sweep finds.
    stale = truncated
    while stale or any(tensor.shape[2] > 2 * tensor.shape[0] for tensor in chain):
        chain, stale = _compress(_left_canonical(chain), None)
    return chain, min(abs(_overlap(exact, chain)) ** 2, 1.0) if truncated else 1.0


def from_vector(vector: Array) -> list[Array]:
    """Return a chain for a state, with qubit j as site j."""
    qubits = qubit_count(len(vector))
    rest = gather_qubits(vector, list(reversed(range(qubits)))).reshape(1, -1)
    chain = []
    for _ in range(qubits - 1):
        left = len(rest)
        rest = rest.reshape(2 * left, -1)
        # The left half holds no information but the ordering of the basis states.
        basis, rest = (np.eye(2 * left), rest) if 2 * left <= rest.shape[1] else np.linalg.qr(rest)
        chain.append(basis.reshape(left, 2, -1))
    return [*chain, rest.reshape(-1, 2, 1)]


def least_bonds(bonds: Sequence[int]) -> list[int]:
    """Return the ranks of a generic chain with these inner bonds, with a 1 at each end."""
    ranks = [1, *bonds, 1]
    for _ in range(2):
        for j in range(1, len(ranks)):
            ranks[j] = min(ranks[j], 2 * ranks[j - 1])
        ranks.reverse()
    return ranks


def site_isometry(tensor: Array) -> Array:
    """Return a right-canonical site as an isometry on whole qubits, the physical one on top."""
    left, _, right = tensor.shape
    padded = np.zeros((2, 1 << qubit_count(right), left), complex)
    padded[:, :right] = tensor.transpose(1, 2, 0)
    return complete(padded.reshape(-1, left), 1 << qubit_count(left))


def _left_canonical(tensors: Sequence[Array]) -> list[Array]:
    """Sweep to the right, rescaling at each site so that no length of chain overflows."""
    chain, carry = [], np.ones((1, 1), complex)
    for site, tensor in enumerate(tensors):
        flat = rescaled(tensor.reshape(len(tensor), -1))
        merged = carry @ flat
        if np.abs(merged).max() <= NEGLIGIBLE * (np.abs(carry) @ np.abs(flat)).max():
            raise ValueError(f"The MPS is the zero state: it vanishes from site {site} on.")
        basis, carry = np.linalg.qr(rescaled(merged).reshape(2 * len(carry), -1))
        chain.append(basis.reshape(-1, 2, basis.shape[1]))
    chain[-1] = chain[-1] * (carry[0, 0] / abs(carry[0, 0]))
    return chain


def _compress(left_canonical: list[Array], max_bond: int | None) -> tuple[list[Array], bool]:
    """Sweep to the left, keeping the Schmidt values above noise; say if ``max_bond`` cut any."""
    chain, carry, truncated = [], np.ones((1, 1), complex), False
    for tensor in reversed(left_canonical):
        merged = (tensor.reshape(2 * len(tensor), -1) @ carry).reshape(len(tensor), -1)
        left, values, right = svd(merged)
        rank = int(np.count_nonzero(values > NEGLIGIBLE))
        kept = min(rank, max_bond or rank)
        truncated |= kept < rank
        chain.append(right[:kept].reshape(kept, 2, -1))
        carry = left[:, :kept] * (values[:kept] / np.linalg.norm(values[:kept]))
    chain[-1] = chain[-1] * carry[0, 0]
    return chain[::-1], truncated


def _overlap(bra: list[Array], ket: list[Array]) -> complex:
    boundary = np.ones((1, 1), complex)
    for upper, lower in zip(bra, ket, strict=True):
        moved = (boundary @ lower.reshape(len(lower), -1)).reshape(2 * len(upper), -1)
        boundary = upper.reshape(2 * len(upper), -1).conj().T @ moved
    return complex(boundary[0, 0])
