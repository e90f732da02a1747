"""Tensor factors of unitaries and states, on any subsets of the qubits.

A cheap test gives a graph of the qubits that influence each other. Each connected component is a
candidate factor, which is confirmed by a rank-one approximation of the reshaped array.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array, apply_local, gather_qubits, qubit_count
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE, SUSPECTED, vanishes
from qiskit_flagsynth.synthesis.structure.probe import Probe


class Factor(NamedTuple):
    """A matrix, or a stack of them, from some input qubits to some output qubits."""

    matrix: Array
    inputs: list[int]
    outputs: list[int]


def aligned(inputs: list[int], outputs: list[int]) -> list[int]:
    """Order ``outputs`` so that a qubit that is also an input keeps its place."""
    spare = iter(qubit for qubit in outputs if qubit not in inputs)
    return [qubit if qubit in outputs else next(spare) for qubit in inputs]


def others(qubits: list[int], count: int) -> list[int]:
    """Return the qubits below ``count`` that are not listed."""
    return [qubit for qubit in range(count) if qubit not in qubits]


def reorder(matrix: Array, inputs: list[int], outputs: list[int]) -> Array:
    """Return the matrix with the listed qubits as its qubits 0, 1 and so on."""
    return gather_qubits(gather_qubits(matrix, outputs, -2), inputs, -1)


def influence(probed: Probe) -> Array:
    """Return how much each input qubit (column) acts on each output qubit (row)."""
    return np.abs(probed.overlaps.imag).max(axis=(2, 3))


def split_unitaries(stack: Array, influences: Array) -> tuple[Factor, Factor] | None:
    """Split all unitaries of a stack into the same two factors, given their `influence`."""
    count = len(influences)
    for inputs, outputs in _suspected_groups(influences):
        rest_in = others(inputs, count)
        outputs, rest_out = aligned(inputs, outputs), aligned(rest_in, others(outputs, count))
        ordered = reorder(stack, inputs + rest_in, outputs + rest_out)
        parts = _split_low(ordered, 1 << len(inputs), 1 << len(inputs))
        if parts is not None:
            return Factor(parts[0], inputs, outputs), Factor(parts[1], rest_in, rest_out)
    return None


def split_state(vector: Array) -> tuple[Factor, Factor] | None:
    """Split a state into two factors."""
    count = qubit_count(len(vector))
    # Across a product, every 2x2 minor vanishes. In a generic basis, one minor a pair tells.
    turned = vector
    for qubit in range(count):
        cosine, sine = (
            np.cos(0.6 + 0.03 * qubit),
            np.sin(0.6 + 0.03 * qubit) * np.exp(1j + 1j * qubit),
        )
        turned = apply_local(np.array([[cosine, -sine.conjugate()], [sine, cosine]]), qubit, turned)
    peak, bits = int(np.argmax(np.abs(turned))), 1 << np.arange(count)
    turned = turned / turned[peak]
    singles, doubles = turned[peak ^ bits], turned[peak ^ bits ^ bits[:, None]]
    influences = np.abs(doubles - np.outer(singles, singles)) + np.eye(count)
    for qubits, _ in _suspected_groups(influences):
        rest = others(qubits, count)
        parts = _split_low(gather_qubits(vector, qubits + rest)[None, :, None], 1 << len(qubits), 1)
        if parts is not None:
            return Factor(parts[0].ravel(), [], qubits), Factor(parts[1].ravel(), [], rest)
    return None


def _suspected_groups(influences: Array) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the inputs and outputs of each proper connected part of a graph of influences."""
    if influences.min() > SUSPECTED:
        return
    tried = []
    # A weak coupling hides below the first threshold, and noise shows above the second.
    for threshold in (SUSPECTED, NEGLIGIBLE):
        linked = influences > threshold
        reach = linked.T @ linked
        for _ in range(qubit_count(len(linked))):
            reach = reach @ reach
        for members in reach:
            group = np.flatnonzero(members).tolist(), np.flatnonzero(linked @ members).tolist()
            if 0 < len(group[0]) == len(group[1]) < len(linked) and group not in tried:
                tried.append(group)
                yield group


def _split_low(stack: Array, rows: int, columns: int) -> tuple[Array, Array] | None:
    """Write each isometry as ``high ⊗ low``, where ``low`` has the given shape."""
    count = len(stack)
    shape = count, stack.shape[1] // rows, rows, stack.shape[2] // columns, columns
    table = stack.reshape(shape).swapaxes(2, 3).reshape(count, -1, rows * columns)
    low = table[np.arange(count), np.argmax(np.linalg.norm(table, axis=2), axis=1)]
    # One step of power iteration spreads the noise of the chosen row over all rows.
    low = (table @ low.conj()[:, :, None]).conj().swapaxes(1, 2) @ table
    low *= np.sqrt(columns) / np.linalg.norm(low, axis=2, keepdims=True)
    high = table @ low.conj().swapaxes(1, 2) / columns
    error = (high * low - table).reshape(count, shape[1], shape[3], rows, columns)
    if not vanishes(error.swapaxes(2, 3).reshape(stack.shape)):
        return None
    return low.reshape(count, rows, columns), high.reshape(count, shape[1], shape[3])
