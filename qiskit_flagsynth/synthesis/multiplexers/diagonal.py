"""Diagonal gates, as one multiplexed RZ for each qubit.

A multiplexed RZ on the top qubit gives the phase differences across that qubit, and leaves a
diagonal on the others. See Shende, Bullock and Markov, arXiv:quant-ph/0406176, theorem 7.
"""

from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates, cheapest_pair
from qiskit_flagsynth.circuit.peephole import simplify_if_degenerate
from qiskit_flagsynth.circuit.rows import RZ
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import SUSPECTED
from qiskit_flagsynth.synthesis.multiplexers.rotation import multiplexed_rotation


class PartialDiagonal(NamedTuple):
    """Gates for most of a diagonal, and the phases that remain on the lowest qubits."""

    gates: Gates
    phases: Array


def diagonal_gates(entries: Array) -> Gates:
    """Return at most 2ⁿ - 1 rotations and 2ⁿ - 2 CX gates for ``diag(entries)``."""
    gates, phases = upper_diagonal(entries, 1)
    gates.phase += float(phases[0])
    return gates


def phase_gates(phases: Array) -> Gates:
    """Return gates for ``diag(exp(i phases))`` up to a global phase, with no phase wrapped."""
    return _cascade(phases, 1).gates


def upper_diagonal(entries: Array, size: int) -> PartialDiagonal:
    """Return gates for ``diag(entries)``, apart from a diagonal of ``size`` low entries."""
    candidates = (_cascade(phases, size) for phases in _phase_choices(entries))
    return PartialDiagonal(*cheapest_pair(candidates))


def _phase_choices(entries: Array) -> list[Array]:
    """Return the principal phases and, if their phase polynomial is short, unwrapped ones too.

    A product of few-qubit phase gates has a short phase polynomial, which reducing modulo 2π hides.
    """
    phases = np.angle(entries)
    turns = subset_sums(phases, -1) / (2 * np.pi)
    whole = np.floor(turns + 0.5 - SUSPECTED)
    if not whole.any() or np.count_nonzero(np.abs(turns - whole) > SUSPECTED) > len(turns) // 2 + 1:
        return [phases]
    return [phases, phases - 2 * np.pi * subset_sums(whole, 1)]


def subset_sums(values: Array, sign: int) -> Array:
    """Evaluate a polynomial in bits (``sign`` 1), or find its coefficients (``sign`` -1)."""
    for _ in range(qubit_count(len(values))):
        values = np.concatenate([values[::2], values[1::2] + sign * values[::2]])
    return values


def _cascade(phases: Array, size: int) -> PartialDiagonal:
    gates = Gates()
    while len(phases) > size:
        low, high = phases.reshape(2, -1)
        gates.add(multiplexed_rotation(high - low, RZ))
        phases = (low + high) / 2
    return PartialDiagonal(simplify_if_degenerate(gates), phases)
