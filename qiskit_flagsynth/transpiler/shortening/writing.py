"""The circuits of the search as a target's two-qubit gates, with RZ and RY gates between them."""

import math
from collections.abc import Sequence

import numpy as np

from qiskit_flagsynth.fitting.ansatz import IDENTITY, ISWAP, RZZ
from qiskit_flagsynth.fitting.bricks import BrickCircuit
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.euler import euler_angles
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.reading import Item, template, z_rotation

_FLIP = np.array([[0, 1j], [1j, 0]])


def as_items(
    circuit: BrickCircuit, wires: Sequence[int], links: Links
) -> tuple[list[Item], float] | None:
    """Return a circuit's gates and global phase, or None if the target refuses one of them.

    Qubit ``i`` of the circuit is ``wires[i]`` on the target. The result uses the circuit's numbers.
    """
    items, pending, phase = list[Item](), [IDENTITY] * len(wires), circuit.phase

    def flush(qubit: int, *, keep_last: bool = False) -> None:
        """Write the gates that wait on a qubit. A last RZ can wait for the next ones."""
        nonlocal phase
        *angles, last = euler_angles(pending[qubit])
        pending[qubit] = z_rotation(last) if keep_last else IDENTITY
        for name, angle in zip(
            ("rz", "ry", "rz"), (*angles, 0 if keep_last else last), strict=True
        ):
            reduced = math.remainder(angle, math.tau)
            phase += (angle - reduced) / 2
            items.extend([Item(name, (qubit,), (reduced,))] * (abs(reduced) > EXACT))

    for pair, gates, angle in circuit.bricks:
        link = links.gate(wires[pair[0]], wires[pair[1]])
        if link is None:
            return None
        params, before, after = link.params, list(gates), [IDENTITY] * 2
        if circuit.entangler == RZZ:
            folded, before[0], after, turn = _folded(angle, before[0])
            params, phase = (folded,), phase + turn
            if not links.runs(link.name, link.qubits, params):
                return None
        native = template(link.name, params, circuit.entangler)
        order = (0, 1) if link.qubits[0] == wires[pair[0]] else (1, 0)
        ((native_pair, native_gates, _),) = native.bricks
        for place, side in enumerate(order):
            qubit, first = pair[side], native_gates[native_pair.index(place)]
            pending[qubit] = adjoint(first) @ before[side] @ pending[qubit]
            is_diagonal = max(abs(first[1, 0]), abs(native.last[place][1, 0])) <= EXACT
            flush(qubit, keep_last=is_diagonal and circuit.entangler != ISWAP)
            pending[qubit] = after[side] @ adjoint(native.last[place]) @ pending[qubit]
        items.append(Item(link.name, (pair[order[0]], pair[order[1]]), params))
        phase -= native.phase
    for qubit, gate in enumerate(circuit.last):
        pending[qubit] = gate @ pending[qubit]
        flush(qubit)
    return items, math.remainder(phase, math.tau)


def _folded(angle: float, gate: Array) -> tuple[float, Array, list[Array], float]:
    """Write ``RZZ(angle)`` after a gate on its first qubit with an angle from 0 to π/2.

    Returns that angle, the new gate, the gates that follow on both qubits, and a global phase.
    """
    folded = math.remainder(angle, math.pi)
    # RZZ(π) is i · RZ(π) ⊗ RZ(π), and an X on one qubit negates the angle.
    rest = angle - folded
    after = [z_rotation(rest)] * 2
    if folded < 0:
        gate, after[0] = _FLIP @ gate, after[0] @ adjoint(_FLIP)
    return abs(folded), gate, after, rest / 2
