"""A proved bound on the distance of a product formula from the evolution, at any width.

A step S(t) of the formula is the evolution of a Hamiltonian H(t), so its distance from exp(-iHt)
is at most the integral of |H(t) - H|. Each exponential of the step conjugates what came before it
and adds its own group. For a scheme of order p, the Taylor series of H(t) - H starts at tᵖ, and
Taylor's remainder bounds it by nested commutators of p + 1 groups. Their Frobenius norms come from
their Pauli coefficients. See Childs, Su, Tran, Wiebe and Zhu, arXiv:1912.08854, for this argument
in the spectral norm; it holds in any norm that unitaries preserve.
"""

import math

import numpy as np
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qiskit_flagsynth.synthesis.evolution.groups import Formula, Groups
from qiskit_flagsynth.synthesis.evolution.schemes import Scheme, stages
from qiskit_flagsynth.synthesis.evolution.terms import as_operator

# The Pauli strings that one bound may multiply, for each qubit. Order 4 on a square lattice of
# Ising spins takes a tenth of it.
_STRINGS_PER_QUBIT = 30_000
# Setting up a commutator takes as long as multiplying this many strings.
_OVERHEAD = 1000


class _TooManyStringsError(Exception):
    """The nested commutators are too large to work out."""


class CommutatorBound:
    """Bounds the distance of product formulas for one Hamiltonian."""

    def __init__(self, qubits: int) -> None:
        self._qubits, self._work_left = qubits, 0
        self._constants: dict[tuple[Groups, Scheme], float] = {}

    def distance(self, formula: Formula) -> float:
        """Return a bound on the distance of a product formula."""
        groups, scheme, steps = formula
        if (groups, scheme) not in self._constants:
            self._work_left = _STRINGS_PER_QUBIT * self._qubits
            try:
                remainder = self._remainder(groups, scheme)
            except _TooManyStringsError:
                remainder = _remainder_by_norms(groups, scheme)
            self._constants[groups, scheme] = remainder / (scheme.order + 1)
        return self._constants[groups, scheme] / steps**scheme.order

    estimate = distance

    def _remainder(self, groups: Groups, scheme: Scheme) -> float:
        """Return an R for which |H(t) - H| is at most R · tᵖ."""
        exponentials, remainder = stages(scheme, len(groups), 1), 0.0
        if len(exponentials) * _OVERHEAD * sum(range(scheme.order + 1)) > self._work_left:
            raise _TooManyStringsError
        operators = [as_operator(group, self._qubits) for group in groups]
        # The coefficients of 1, t, …, tᵖ⁻¹ in the Hamiltonian of the exponentials so far.
        series = [as_operator([], self._qubits)] * scheme.order
        for part, share in exponentials:
            generator = share * operators[part]
            summands = [[coefficient] for coefficient in series]
            summands[0].append(generator)
            for power, nested in enumerate(series):
                for depth in range(1, scheme.order - power + 1):
                    nested = self._commutator(generator, nested) / depth
                    if power + depth < scheme.order:
                        summands[power + depth].append(nested)
                remainder += float(np.linalg.norm(nested.coeffs))
            series = [_collected(SparsePauliOp.sum(parts)) for parts in summands]
        return remainder

    def _commutator(self, first: SparsePauliOp, second: SparsePauliOp) -> SparsePauliOp:
        """Return -i[first, second], in which only strings that anticommute take part."""
        left, right = first.paulis, second.paulis
        bits = scipy.sparse.csr_array(np.hstack([left.x, left.z]), dtype=np.int32)
        swapped = scipy.sparse.csr_array(np.hstack([right.z, right.x]), dtype=np.int32)
        # This counts the pairs of strings that differ on a qubit, before they are listed.
        self._work_left -= _OVERHEAD + int(bits.sum(axis=0) @ swapped.sum(axis=0))
        if self._work_left < 0:
            raise _TooManyStringsError
        crossings = (bits @ swapped.T).tocoo()
        rows, columns = (index[crossings.data % 2 == 1] for index in crossings.coords)
        if not len(rows):
            return as_operator([], self._qubits)
        coefficients = -2j * first.coeffs[rows] * second.coeffs[columns]
        return _collected(SparsePauliOp(left[rows].dot(right[columns]), coefficients))


def _collected(operator: SparsePauliOp) -> SparsePauliOp:
    return operator.simplify(atol=0, rtol=0)


def _remainder_by_norms(groups: Groups, scheme: Scheme) -> float:
    """Return a larger R, from |[A, B]| ≤ 2 |B| times the sum of A's coefficients."""
    sizes = [np.array([abs(term.coefficient) for term in group]) for group in groups]
    later, remainder = 0.0, 0.0
    for part, share in reversed(stages(scheme, len(groups), 1)):
        remainder += abs(share) * float(np.linalg.norm(sizes[part])) * (2 * later) ** scheme.order
        later += abs(share) * float(sizes[part].sum())
    return remainder / math.factorial(scheme.order)
