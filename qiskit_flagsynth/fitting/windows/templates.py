"""Kernels that turn a window, or a list of gates for one, into a problem for the fitter."""

import math

import numpy as np

from qiskit_flagsynth.fitting.jacobian import apply_step, padded
from qiskit_flagsynth.fitting.template import ABOUT_XY, ABOUT_Z, ACTION, FREE, PARTNER, QUBIT
from qiskit_flagsynth.fitting.windows.cutting import (
    FREE_ANGLE,
    CircuitArrays,
    Window,
    multiply,
    uniform,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper


@helper
def starting_gates(
    window: Window, pairs: Array, sources: Array, is_warm: bool, kind: int, seed: Array
) -> tuple[Array, Array]:
    """Return the gates from which a fit starts: near the window's own, or else random ones.

    Args:
        window: The gates to be replaced.
        pairs: The two qubits of each new gate.
        sources: For each new gate, the index of the window's gate that it stands for, or -1.
        is_warm: Start near the window's own gates.
        kind: The kind of two-qubit gate.
        seed: The state of the random numbers, which is advanced.
    """
    gates = np.zeros((len(pairs), 3, 2), np.complex128)
    last, done = np.zeros((len(window.qubits), 2), np.complex128), 0
    for qubit in range(len(last)):
        _turn(last[qubit], 0.05 if is_warm else math.pi / 4, seed)
    for at in range(len(pairs) + 1):
        source = len(window.pairs) if at == len(pairs) else sources[at] if is_warm else -1
        while is_warm and done <= min(source, len(window.pairs) - 1):
            # A CZ that was deleted leaves the one-qubit gates that are nearest to it.
            near = 1.0 + 0j if done == source or kind == FREE_ANGLE else (1 - 1j) / math.sqrt(2)
            for side in range(2):
                gate = last[window.pairs[done, side]]
                multiply(gate, window.gates[done, side, 0], window.gates[done, side, 1])
                multiply(gate, near, 0j)
            done += 1
        if at == len(pairs):
            break
        for side in range(2):
            gate, pending = gates[at, side], last[pairs[at, side]]
            gate[0], gate[1] = pending[0], pending[1]
            _turn(pending, 0.05 if is_warm and source >= 0 else math.pi / 4, seed)
            if is_warm and source < 0:  # A new gate acts in a random basis.
                multiply(gate, pending[0].conjugate(), -pending[1])
        angle = 0.05 if is_warm else 0.2 + 0.5 * uniform(seed)
        gates[at, 2, 0] = complex(math.cos(angle), math.sin(angle))
        if is_warm and source >= 0:
            gates[at, 2, 0] = window.gates[source, 2, 0]
    return gates, last


@helper
def _turn(gate: Array, angle: float, seed: Array) -> None:
    """Write a random gate that tilts Z by about twice this angle. A small one is near identity."""
    tilt, full = angle * (0.5 + uniform(seed)), 2 * math.pi
    first, second = full * uniform(seed) * (angle > 0.5), full * uniform(seed)
    gate[0] = math.cos(tilt) * complex(math.cos(first), math.sin(first))
    gate[1] = math.sin(tilt) * complex(math.cos(second), math.sin(second))


@helper
def as_template(pairs: Array, gates: Array, last: Array, entangler: Array) -> tuple[Array, Array]:
    """Return a circuit as the steps and blocks of a `Template`."""
    stride = 2 + len(entangler)
    steps = np.empty((stride * len(pairs) + len(last), 3), np.int64)
    blocks = np.zeros((len(steps), 2, 2), np.complex128)
    for row in range(len(steps)):
        at, place = divmod(row, stride)
        if at >= len(pairs):
            qubit = partner = row - stride * len(pairs)
            action, gate = FREE, last[qubit]
        elif place < 2:
            qubit = partner = pairs[at, place]
            action, gate = ABOUT_XY, gates[at, place]
        else:
            step = entangler[place - 2]
            qubit, partner = pairs[at, step[QUBIT]], pairs[at, step[PARTNER]]
            action, gate = step[ACTION], gates[at, 2]
        steps[row, QUBIT], steps[row, PARTNER], steps[row, ACTION] = qubit, partner, action
        a, b = (gate[0], gate[1]) if action <= FREE else (1.0 + 0j, 0j)
        blocks[row, 0, 0], blocks[row, 0, 1] = a, -b.conjugate()
        blocks[row, 1, 0], blocks[row, 1, 1] = b, a.conjugate()
    return steps, blocks


@helper
def window_inverse(window: Window, entangler: Array) -> Array:
    """Return the inverse of a window's matrix."""
    size, no_gates = 1 << len(window.qubits), np.empty((0, 2), np.complex128)
    steps, blocks = as_template(window.pairs, window.gates, no_gates, entangler)
    width = padded(size)
    work, inverse = np.zeros(2 * size * width), np.empty((size, size), np.complex128)
    for i in range(size):
        work[2 * width * i + i] = 1.0
    for at in range(len(steps)):
        apply_step(steps, blocks, at, work, size, inverse=False)
    for i in range(size):
        for k in range(size):
            inverse[k, i] = complex(work[2 * width * i + k], -work[2 * width * i + width + k])
    return inverse


def fitted_arrays(pairs: Array, steps: Array, blocks: Array, qubits: int) -> CircuitArrays:
    """Return the circuit of a template from `as_template`."""
    arrays = CircuitArrays(
        pairs, np.zeros((len(pairs), 3, 2), complex), np.empty((qubits, 2), complex)
    )
    _read_gates(steps, blocks, arrays.gates, arrays.last)
    return arrays


@compiled_kernel
def _read_gates(steps: Array, blocks: Array, gates: Array, last: Array) -> None:
    bricks = len(steps) - len(last)
    for row in range(len(steps)):
        if row >= bricks:
            gate = last[row - bricks]
        else:
            at, place = divmod(row, bricks // len(gates))
            if place >= 2 and steps[row, ACTION] != ABOUT_Z:
                continue
            gate = gates[at, min(place, 2)]
        gate[0], gate[1] = blocks[row, 0, 0], blocks[row, 1, 0]
