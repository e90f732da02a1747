"""The overlap of a brickwork circuit's state with a target, and its derivatives.

`ChainOverlap` contracts the network sideways, one qubit at a time. Its work is linear in the qubits
and exponential in the layers, as every block that crosses a cut adds an index of size 2 or 4.
`VectorOverlap` applies the layers to a state vector, which suits many layers on few qubits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.chain import mirrored, to_vector
from qiskit_flagsynth.linalg.stopping import stop_if_requested
from qiskit_flagsynth.linalg.tolerances import UNDERFLOW
from qiskit_flagsynth.synthesis.states.brickwork.layers import BrickworkLayers, site_operators

# Consecutive layers of a qubit are multiplied out until the product of their ranks is above this.
_GROUP_SIZE = 256


class VectorOverlap:
    """The overlap with a chain that is short enough to write out."""

    def __init__(self, chain: Sequence[Array]) -> None:
        self._bra = to_vector(mirrored(chain)).conj()

    def __call__(self, layers: BrickworkLayers) -> tuple[complex, Array]:
        """Return ``log ⟨target|circuit⟩``, and the gradient of its real part."""
        stop_if_requested()
        factors, gradient = site_operators(layers)
        depth, qubits = factors.shape[:2]
        lower, upper = factors[:, :-1], factors[:, 1:]
        blocks = np.einsum("lqmab,lqmcd->lqacbd", lower, upper).reshape(depth, -1, 4, 4)
        by_factor, by_block = np.zeros_like(factors), np.zeros_like(blocks)
        steps = []
        for layer in range(depth):
            for qubit in range(-((layer + layers.parity) % 2), qubits, 2):
                if 0 <= qubit < qubits - 1:
                    steps.append((blocks[layer, qubit], by_block[layer, qubit]))
                else:
                    lone = layer, max(qubit, 0), 0
                    steps.append((factors[lone], by_factor[lone]))
        # Each gate acts on the leading qubits and moves them to the end, so none needs a transpose.
        state, inputs = np.eye(1, len(self._bra), dtype=complex), []
        for gate, _ in steps:
            inputs.append(state.reshape(len(gate), -1))
            state = inputs[-1].T @ gate.T
        value = complex(state.ravel() @ self._bra) or UNDERFLOW
        bra = self._bra / value
        for (gate, derivative), given in zip(reversed(steps), reversed(inputs), strict=True):
            bra = bra.reshape(-1, len(gate))
            derivative[:] = (given @ bra).T
            bra = gate.T @ bra.T
        by_block = by_block.reshape(depth, -1, 2, 2, 2, 2)
        by_factor[:, :-1] += np.einsum("lqacbd,lqmcd->lqmab", by_block, upper)
        by_factor[:, 1:] += np.einsum("lqacbd,lqmab->lqmcd", by_block, lower)
        return complex(np.log(value)), gradient(by_factor)


class ChainOverlap:
    """The overlap with a chain of any length.

    A *boundary* is everything on one side of a cut, contracted to a matrix. Its rows are the Pauli
    terms of the blocks that cross the cut, and its columns are the chain's bond.
    """

    def __init__(self, chain: Sequence[Array]) -> None:
        self._bras = [t.conj().swapaxes(0, 1).reshape(-1, t.shape[2]) for t in chain]

    def __call__(self, layers: BrickworkLayers) -> tuple[complex, Array]:
        """Return ``log ⟨target|circuit⟩``, and the gradient of its real part."""
        stop_if_requested()
        factors, gradient = site_operators(layers)
        groups = _groups(factors, layers)
        logarithm, boundary, inputs = self._rightwards(groups)
        value = complex(boundary[0, 0]) or UNDERFLOW
        boundary = np.eye(len(boundary), 1) / value
        for qubit in reversed(range(len(inputs))):
            scale, given = inputs[qubit]
            boundary = (boundary * scale).reshape(-1, self._bras[qubit].shape[1])
            boundary = boundary @ self._bras[qubit].T
            for group, before in zip(reversed(groups), reversed(given), strict=True):
                matrix = group.matrices[qubit]
                boundary = boundary.reshape(len(before), len(matrix), -1)
                group.derivatives.append((boundary @ before.swapaxes(1, 2)).sum(axis=0))
                boundary = matrix.T @ boundary
        by_factor = np.zeros_like(factors)
        for group in groups:
            group.add_derivatives(by_factor)
        return logarithm + complex(np.log(value)), gradient(by_factor)

    def logarithm(self, layers: BrickworkLayers) -> complex:
        """Return ``log ⟨target|circuit⟩`` alone."""
        logarithm, boundary, _ = self._rightwards(_groups(site_operators(layers)[0], layers))
        return logarithm + complex(np.log(complex(boundary[0, 0]) or UNDERFLOW))

    def _rightwards(
        self, groups: list["_Group"]
    ) -> tuple[float, Array, list[tuple[float, list[Array]]]]:
        """Return the last boundary's log norm, that boundary, and each qubit's scale and inputs."""
        rows = 2 * math.prod(group.matrices[0].shape[1] for group in groups) >> len(groups)
        boundary = np.eye(rows, 1)
        logarithm, inputs = 0.0, []
        for qubit, bra in enumerate(self._bras):
            done, given = 1, []
            for group in groups:
                matrix = group.matrices[qubit]
                given.append(boundary.reshape(done, matrix.shape[1], -1))
                boundary, done = matrix @ given[-1], done * len(matrix) // 2
            boundary = boundary.reshape(done, -1) @ bra
            norm = math.sqrt(np.vdot(boundary, boundary).real + UNDERFLOW)
            boundary *= 1 / norm
            logarithm += math.log(norm)
            inputs.append((1 / norm, given))
        return logarithm, boundary, inputs


class _Product(NamedTuple):
    layer: int
    factors: Array
    earlier: Array


class _Group:
    """Consecutive layers, multiplied out to one matrix for each qubit.

    The matrix takes the qubit's wire and the terms of its blocks on the left to the terms of its
    blocks on the right and the wire. The first group starts from ``|0⟩``, and takes no wire.
    """

    def __init__(self, factors: Array, layers: BrickworkLayers, ranks: dict[int, int]) -> None:
        qubits, wires = factors.shape[1], 1 if 0 in ranks else 2
        # The axes are the qubit, the wire's output, the terms from the last layer back, the input.
        product, self._products = np.broadcast_to(np.eye(2, wires), (qubits, 2, wires)), []
        for layer, rank in ranks.items():
            stacked = factors[layer, :, :rank].swapaxes(1, 2).reshape(qubits, -1, 2)
            self._products.append(_Product(layer, stacked, product))
            product = (stacked @ product).reshape(qubits, 2, -1)
        order = list(ranks)[::-1]
        self._shape, self._axes = (2, *(ranks[layer] for layer in order), wires), []
        self.matrices: list[Array] = [product] * qubits
        #: The derivatives by `matrices`, from the last qubit back.
        self.derivatives: list[Array] = []
        for first in range(2):
            sides = [(layer + layers.parity + first) % 2 for layer in order]
            right, left = ([2 + k for k, s in enumerate(sides) if s == side] for side in range(2))
            self._axes.append([0, *right, 1, len(order) + 2, *left])
            chosen = product[first::2].reshape(-1, *self._shape).transpose(self._axes[first])
            rows = math.prod(chosen.shape[1 : len(right) + 2])
            self.matrices[first::2] = list(chosen.reshape(-1, rows, product[0].size // rows))

    def add_derivatives(self, by_factor: Array) -> None:
        """Turn `derivatives` into those by the factors of the group's layers."""
        qubits = len(self.matrices)
        by_product = np.empty((qubits, *self._shape), complex)
        for first, axes in enumerate(self._axes):
            view = by_product[first::2].transpose(axes)
            view[:] = np.reshape(self.derivatives[::-1][first::2], view.shape)
        for layer, stacked, earlier in reversed(self._products):
            by_product = by_product.reshape(qubits, stacked.shape[1], -1)
            found = (by_product @ earlier.swapaxes(1, 2)).reshape(qubits, 2, -1, 2)
            by_factor[layer, :, : found.shape[2]] = found.swapaxes(1, 2)
            by_product = stacked.swapaxes(1, 2) @ by_product


def _groups(factors: Array, layers: BrickworkLayers) -> list[_Group]:
    groups: list[dict[int, int]] = [{}]
    for layer, rank in enumerate(layers.ranks):
        if math.prod(groups[-1].values()) * rank > _GROUP_SIZE:
            groups.append({})
        groups[-1][layer] = rank
    return [_Group(factors, layers, ranks) for ranks in groups]
