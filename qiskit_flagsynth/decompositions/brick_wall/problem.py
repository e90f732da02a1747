"""The equations of a block: ``C(angles) = gauge · target`` on the target's columns."""

import enum
import functools
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.brick_wall.jacobian import compare, multiply_out
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.svd import nearest_isometry
from qiskit_flagsynth.linalg.tolerances import SOLVED


class Gauge(enum.Enum):
    """What may be left over after the circuit."""

    PHASE = enum.auto()
    DIAGONAL = enum.auto()
    #: Any unitary on all qubits but the top one.
    REGISTER = enum.auto()


class Point(NamedTuple):
    """A circuit's angles, its best gauge, and how far it then is from the target."""

    angles: Array
    gauge: Array
    cost: float
    residual: Array


@functools.cache
def _generators(gauge: Gauge, size: int) -> Array:
    """Return an orthonormal basis of the gauge group's Hermitian generators."""
    if gauge is Gauge.PHASE:
        return np.eye(size)[None] / np.sqrt(size) + 0j
    if gauge is Gauge.DIAGONAL:
        return np.eye(size)[:, None, :] * np.eye(size) + 0j
    units = np.eye(size * size // 4).reshape(-1, size // 2, size // 2) * (1 + 1j) / 2
    return np.kron(np.eye(2), units + adjoint(units)) / np.sqrt(2)


class Problem:
    """Least squares for one target. Residuals and derivatives are in the circuit's input frame."""

    def __init__(self, target: Array, gauge: Gauge) -> None:
        self.target, self.gauge = np.array(target, complex, order="C"), gauge
        size, columns = target.shape
        self._generators = _generators(gauge, size)
        self._factors = self._no_factors = np.empty((2, 0, size, size))
        # An entry beside the leading block is once in the cost, but twice in a Hermitian matrix.
        seen = np.arange(size) < columns
        weights = np.sqrt((seen[:, None] + 1.0 * seen).ravel() / 2)
        self._kept = np.flatnonzero(weights) if columns < size else None
        self._weights = weights[weights > 0]
        self.freedom = len(self._weights) - len(self._generators)

    def at(self, table: Array, angles: Array) -> Point:
        """Evaluate a circuit."""
        matrix = multiply_out(table, angles, self._no_factors)
        target, register = self.target, None
        if self.gauge is Gauge.REGISTER:
            halves = target.reshape(2, len(target) // 2, -1)
            built = matrix[:, : target.shape[1]].reshape(halves.shape)
            register = nearest_isometry((built @ adjoint(halves)).sum(axis=0))
            target = (register @ halves).reshape(target.shape)
        phases, cost, residual = compare(matrix, target, self.gauge is Gauge.DIAGONAL)
        gauge = phases if register is None else phases[0] * register
        return Point(angles, gauge, cost, self._coordinates(residual))

    def jacobian(self, table: Array, angles: Array) -> Array:
        """Return one row for each angle, without the part that the gauge can follow."""
        size = len(self.target)
        if self._factors.shape[1] != len(angles):  # Fresh pages for each step would cost more.
            self._factors = np.empty((2, len(angles), size, size))
        matrix = multiply_out(table, angles, self._factors)
        products = self._factors[0].swapaxes(1, 2) @ self._factors[1]
        rows = self._coordinates(products.reshape(len(angles), -1))
        free = matrix.conj().T @ self._generators @ matrix
        free = self._coordinates((free.real + free.imag).reshape(len(free), -1))
        dual = free
        if self._kept is not None:  # On a padded bond, part of the gauge moves nothing.
            dual = np.linalg.solve(free @ free.T + SOLVED * np.eye(len(free)), free)
        rows -= (rows @ free.T) @ dual
        return rows

    def _coordinates(self, flat: Array) -> Array:
        return flat if self._kept is None else flat[..., self._kept] * self._weights
