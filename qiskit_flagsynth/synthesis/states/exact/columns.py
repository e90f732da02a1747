"""Sparse or repetitive isometries and states, reduced one column and one qubit at a time.

Each column is taken to a basis state by one multiplexed gate for each qubit, which leaves the
earlier columns in place; see Iten et al., arXiv:1501.06911. A gate needs only the controls that
tell its non-zero amplitudes apart, so sparse input is cheap.
"""

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates, cheapest
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.linalg.arrays import Array, onto_zero, qubit_count
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE, vanishes
from qiskit_flagsynth.synthesis.multiplexers.diagonal import diagonal_gates
from qiskit_flagsynth.synthesis.structure.factors import others
from qiskit_flagsynth.synthesis.unitary.flag import multiplexed_flag

# The gates are applied to the matrix as they are found; this bounds gates times entries.
_MAX_WORK = 1 << 28


def column_gates(matrix: Array, known: Gates) -> Gates:
    """Return a circuit for 2ᵐ columns if one cheaper than ``known`` is found, else ``known``."""
    budget = min(known.cost[0], _MAX_WORK // matrix.size)
    if not budget or not _is_repetitive(matrix):
        return known
    undone, rest = Gates(), matrix
    for column in range(matrix.shape[1]):
        for target in range(qubit_count(len(matrix))):
            # The pair that holds the column's own index may need every control, so it goes first.
            for own_pair in (True, False) if column % (1 << target) else (False,):
                pairs, controls = _fewest_controls(
                    _amplitude_pairs(rest, column, target, own_pair=own_pair), target
                )
                budget -= len(pairs) - 1
                if budget < 0:
                    return known
                step = _rotate_onto(pairs, column >> target & 1).on([target, *controls])
                undone.extend(step)
                rest = step.apply(rest)
    phases = np.diagonal(rest)
    if not vanishes(rest - np.eye(*rest.shape) * phases):
        return known
    gates = diagonal_gates(phases)
    gates.extend(undone.inverse())
    return cheapest([known, simplify(gates)])


def _is_repetitive(matrix: Array) -> bool:
    """Tell whether many entries share their modulus with another, as zeros do."""
    gaps = np.diff(np.sort(np.abs(matrix), axis=None))
    return bool(np.count_nonzero(gaps <= NEGLIGIBLE / 10) >= matrix.size / 4)


def _amplitude_pairs(matrix: Array, column: int, target: int, *, own_pair: bool) -> Array:
    """Return the target's two amplitudes in a column, for each state of the other qubits.

    Each pair is to be rotated onto the column's own bit. A zero pair allows any gate, and pairs
    that hold finished columns are set so that those stay in place.
    """
    shape = (-1, 2, 1 << target)
    pairs = matrix[:, column].reshape(shape).swapaxes(1, 2).copy()
    if own_pair:
        high = column >> target + 1
        pairs[:high] = pairs[high + 1 :] = 0
    finished = (np.arange(len(matrix)) < column).reshape(shape).any(axis=1)
    pairs[finished] = np.eye(2)[column >> target & 1]
    return pairs.reshape(-1, 2)


def _fewest_controls(pairs: Array, target: int) -> tuple[Array, list[int]]:
    """Drop each control across which the pairs of amplitudes are parallel or zero."""
    kept: list[int] = []
    for control in others([target], qubit_count(2 * len(pairs))):
        low, high = pairs.reshape(-1, 2, 1 << len(kept), 2).swapaxes(0, 1)
        sizes = np.abs(low).max(axis=-1), np.abs(high).max(axis=-1)
        cross = np.abs(low[..., 0] * high[..., 1] - low[..., 1] * high[..., 0])
        if (cross <= NEGLIGIBLE * np.maximum(*sizes)).all():
            pairs = np.where((sizes[0] >= sizes[1])[..., None], low, high).reshape(-1, 2)
        else:
            kept.append(control)
    return pairs, kept


def _rotate_onto(pairs: Array, bit: int) -> Gates:
    """Return a multiplexed flag on qubit 0 that takes each pair of amplitudes to ``|bit⟩``."""
    lengths = np.linalg.norm(pairs, axis=1, keepdims=True)
    units = np.where(
        lengths > NEGLIGIBLE / 10, pairs / np.maximum(lengths, NEGLIGIBLE / 10), np.eye(2)[bit]
    )
    gates, blocks = Gates(), onto_zero(units)
    multiplexed_flag(gates, blocks[:, ::-1] if bit else blocks)
    return gates
