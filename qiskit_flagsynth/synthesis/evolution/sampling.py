"""Measuring a circuit's distance from the evolution on state vectors, for up to 20 qubits.

Up to 9 qubits every basis state is used, so the result is exact. On more, the squared distance is
the mean of |(C - U)ψ|² over Gaussian random ψ. The mean of a sample is a positive sum of
exponential variables, so it falls more than s standard deviations below its expectation with
probability under exp(-s²/2). The distance that is stated allows for that.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.special

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE, ROUNDING
from qiskit_flagsynth.synthesis.evolution.groups import Formula
from qiskit_flagsynth.synthesis.evolution.rotation_kernel import rotate_states
from qiskit_flagsynth.synthesis.evolution.terms import Term, as_operator, exponential

# A chain can be measured as an MPO, which is quicker from 17 qubits on. On 20, a measurement of
# states takes ten seconds, but it halves the depth that a bound would ask for.
_LONGEST_CHAIN, _MAX_QUBITS = 16, 20
# The most entries of the Hamiltonian's sparse matrix, which then takes up to a gigabyte.
_MAX_ENTRIES = 50_000_000
# With this many amplitudes in all, the allowance is about 2% of the infidelity. An estimate to
# steer a search takes fewer.
_AMPLITUDES, _QUICK_AMPLITUDES = 1 << 18, 1 << 13
# Those amplitudes make a whole basis on this many qubits. On more, the evolution is a series with
# about as many terms as the coefficients add up to, and this many take a minute.
_LARGEST_COMPLETE, _LONGEST_SERIES = 9, 10_000
# The variance is read from the overlaps of the errors, which takes several states.
_LEAST_STATES = 6
# The allowance in standard deviations, which fails with probability under 2e-8.
_DEVIATIONS = 6
# The amplitudes that one call of a kernel may update, so that Ctrl-C is noticed.
_UPDATES_PER_CALL = 1 << 28


def can_sample(terms: Sequence[Term], qubits: int, on_chain: bool) -> bool:
    """Tell whether the evolution is small enough to be applied to state vectors."""
    if qubits > (_LONGEST_CHAIN if on_chain else _MAX_QUBITS):
        return False
    if (
        qubits > _LARGEST_COMPLETE
        and sum(abs(term.coefficient) for term in terms) > _LONGEST_SERIES
    ):
        return False
    return len({term.bits()[0] for term in terms}) << qubits <= _MAX_ENTRIES


class StateSample:
    """Some states, before and after the exact evolution."""

    def __init__(self, terms: Sequence[Term], qubits: int) -> None:
        self._terms, self._qubits, size = terms, qubits, 1 << qubits
        count, rng = max(_AMPLITUDES // size, _LEAST_STATES), np.random.default_rng(0)
        self._is_complete = qubits <= _LARGEST_COMPLETE
        states = rng.standard_normal((size, 2 * min(count, size))).view(complex)
        self._states = np.linalg.qr(states)[0] if self._is_complete else states / (2 * size) ** 0.5

    def estimate(self, formula: Formula) -> float:
        """Return about the distance of a product formula, from a few of the states."""
        errors = self._errors(formula, max(_QUICK_AMPLITUDES >> self._qubits, 1))
        return float(np.linalg.norm(errors)) / math.sqrt(errors.shape[1])

    def distance(self, formula: Formula) -> float:
        """Return a bound on the distance of a product formula."""
        return self._bound(self._errors(formula, self._states.shape[1]))

    def aligned(self, gates: Gates) -> tuple[Gates, float]:
        """Return a circuit with the global phase that suits it best, and its distance at most."""
        states, rows = self._states, _UPDATES_PER_CALL // self._states.size
        expect_work(states.size)
        for start in range(0, len(gates.table), rows):
            states = Gates(gates.table[start : start + rows]).apply(states)
        phase = float(np.angle(np.vdot(states, self._evolved)))
        return Gates(gates.table, phase), self._bound(np.exp(1j * phase) * states - self._evolved)

    def _errors(self, formula: Formula, count: int) -> Array:
        states, size = self._states[:, :count], len(self._states)
        if self._is_complete and formula.steps * count > size:
            # Taking the power of one step's matrix is then less work.
            rotations = formula._replace(steps=1).rotations()
            step = self._rotated([t.scaled(1 / formula.steps) for t in rotations], np.eye(size))
            return np.linalg.matrix_power(step, formula.steps) @ states - self._evolved[:, :count]
        return self._rotated(formula.rotations(), states) - self._evolved[:, :count]

    def _rotated(self, rotations: Sequence[Term], given: Array) -> Array:
        states = np.array(given, complex, order="C")
        bits = {term[:2]: term.bits() for term in self._terms}
        masks = np.array([bits[term[:2]] for term in rotations])
        phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(masks[:, 0] & masks[:, 1]) % 4]
        angles = np.array([term.coefficient for term in rotations])
        for start in range(0, len(angles), rows := _UPDATES_PER_CALL // states.size):
            part = slice(start, start + rows)
            rotate_states(masks[part], phases[part], angles[part], states)
        return states

    def _bound(self, errors: Array) -> float:
        count = errors.shape[1]
        mean = float(np.vdot(errors, errors).real) / count + NEGLIGIBLE**2
        if self._is_complete:
            return math.sqrt(mean)
        # The variance of one |error|² equals the mean of |overlap|² between two different errors.
        overlaps = (adjoint(errors) @ errors)[np.triu_indices(count, 1)]
        share = _DEVIATIONS * math.sqrt(np.mean(np.abs(overlaps) ** 2) / count) / mean
        return math.sqrt(mean / (1 - share)) if share < 1 else math.inf

    @functools.cached_property
    def _evolved(self) -> Array:
        """The states after the evolution, which on many qubits is a Chebyshev series."""
        operator = as_operator(self._terms, self._qubits)
        matrix = operator.to_matrix(sparse=True, force_serial=True)
        if self._is_complete:
            return exponential(matrix.toarray()) @ self._states
        radius = float(abs(matrix).sum(axis=1).max())
        weights = scipy.special.jv(np.arange(int(1.5 * radius) + 40), radius)
        weights = weights[: np.flatnonzero(np.abs(weights) > ROUNDING)[-1] + 1]
        matrix = matrix * (-1j / radius)
        # These are (-i)ᵏ Tₖ(H / radius) times the states, for successive k.
        previous, current = self._states, matrix @ self._states
        total = weights[0] * previous
        for weight in weights[1:]:
            total += 2 * weight * current
            previous, current = current, 2 * (matrix @ current) + previous
        return total
