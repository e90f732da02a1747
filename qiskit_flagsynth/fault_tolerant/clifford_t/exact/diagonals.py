"""Diagonals of eighth roots of unity, and the multi-controlled X that they are built from."""

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import RY, RZ
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import vanishes
from qiskit_flagsynth.synthesis.multiplexers.diagonal import phase_gates, subset_sums

EIGHTH = np.pi / 4


def relative_phase_mcx(controls: list[int], target: int) -> Gates:
    """Return X on a target if all controls are set, up to a phase on them, with no ancilla."""
    gates = Gates()
    if not controls:
        gates.rotate(RY, target, np.pi)
        gates.rotate(RZ, target, np.pi)
    elif len(controls) == 1:
        gates.cx(controls[0], target)
    else:  # Four eighths of a turn add up if both halves of the controls reverse them in turn.
        halves = (
            relative_phase_mcx(controls[::2], target),
            relative_phase_mcx(controls[1::2], target),
        )
        gates.rotate(RY, target, -np.pi / 2)
        for step, part in enumerate((*halves, *(half.inverse() for half in halves))):
            gates.rotate(RZ, target, EIGHTH * (-1) ** step)
            gates.extend(part)
        gates.rotate(RY, target, np.pi / 2)
    return gates


def exact_diagonal(entries: Array) -> Gates | None:
    """Return a diagonal up to a phase, unless its entries or its determinant forbid that.

    A term of the phase polynomial that T gates on parities cannot make is traded for one with twice
    its coefficient and one more qubit, until it vanishes or no qubit is left.
    """
    turns = np.rint(np.angle(entries / entries[0]) / EIGHTH).astype(int)
    if not vanishes((entries[0] * np.exp(1j * EIGHTH * turns) - entries)[None]):
        return None
    terms, qubits, gates = subset_sums(turns, -1) % 8, qubit_count(len(entries)), Gates()
    for term in range(1, len(terms)):
        controls = [qubit for qubit in range(qubits) if term >> qubit & 1]
        if (excess := terms[term] % min(1 << len(controls) - 1, 8)) == 0:
            continue
        if len(controls) == qubits:
            return None
        target = next(qubit for qubit in range(qubits) if qubit not in controls)
        flip = relative_phase_mcx(controls, target)
        for sign, part in ((1, flip), (-1, flip.inverse())):
            gates.extend(part)
            gates.rotate(RZ, target, sign * excess * EIGHTH)
        terms[term] -= excess
        terms[term | 1 << target] = (terms[term | 1 << target] + 2 * excess) % 8
    gates.extend(phase_gates(EIGHTH * subset_sums(terms, 1)))
    return gates
