"""Cutting a window of a few qubits out of a circuit, and putting another in its place.

A window is a set of bricks that can be moved together, to where the first of them stands. A brick
moves past another if they share no qubit, or if only diagonal gates lie between them on a qubit
that they share.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.search.ansatz import IDENTITY
from qiskit_flagsynth.search.bricks import Brick, BrickCircuit, is_diagonal

# A window reaches at most this many bricks beyond its first, for each brick that it may hold.
_REACH = 12


class Window(NamedTuple):
    """Some bricks of a circuit, as a circuit of their own."""

    #: The qubits of the larger circuit, in the order of the window's own.
    qubits: list[int]
    #: The indices of the bricks in the larger circuit.
    indices: list[int]
    circuit: BrickCircuit
    #: The index and side of each one-qubit gate that was taken from a brick that stays behind.
    borrowed: list[tuple[int, int]]


def cut_window(circuit: BrickCircuit, start: int, qubits: Collection[int], length: int) -> Window:
    """Return up to ``length`` bricks on these qubits, from the one at ``start`` on."""
    order = list(qubits)
    local = {qubit: place for place, qubit in enumerate(order)}
    window = Window(order, [], BrickCircuit.empty(len(order)), [])
    # For each qubit on which a brick was passed over: the gate that is still to be applied before
    # that brick, with its place. It moves into the window with the next brick that follows it.
    passed: dict[int, tuple[int, int] | None] = {}
    open_qubits, bricks = set(order), circuit.bricks
    for index in range(start, min(len(bricks), start + _REACH * length)):
        pair, gates = bricks[index]
        if pair[0] not in open_qubits and pair[1] not in open_qubits:
            continue
        for qubit, gate in zip(pair, gates, strict=True):
            if qubit in passed and not is_diagonal(gate):
                open_qubits.discard(qubit)
        if pair[0] in open_qubits and pair[1] in open_qubits:
            first, second = (
                _with_earlier_gate(gate, qubit, passed, bricks, window)
                for qubit, gate in zip(pair, gates, strict=True)
            )
            window.circuit.bricks.append(Brick((local[pair[0]], local[pair[1]]), (first, second)))
            window.indices.append(index)
        else:
            for side, qubit in enumerate(pair):
                if qubit in open_qubits:
                    passed.setdefault(qubit, (index, side))
        if len(window.indices) == length or len(open_qubits) < 2:
            break
    return window


def _with_earlier_gate(
    gate: Array,
    qubit: int,
    passed: dict[int, tuple[int, int] | None],
    bricks: list[Brick],
    window: Window,
) -> Array:
    place = passed.get(qubit)
    if place is None:
        return gate
    passed[qubit] = None
    window.borrowed.append(place)
    return gate @ bricks[place[0]].gates[place[1]]


def replace_window(circuit: BrickCircuit, window: Window, new: BrickCircuit) -> None:
    """Put a circuit in the place of a window."""
    bricks, qubits, start = circuit.bricks, window.qubits, window.indices[0]
    for index, side in window.borrowed:
        bricks[index] = bricks[index].with_gate(side, IDENTITY)
    for index in reversed(window.indices):
        del bricks[index]
    bricks[start:start] = [Brick((qubits[a], qubits[b]), gates) for (a, b), gates in new.bricks]
    # The last gates of the new circuit join whatever comes next on their qubits.
    pending = dict(zip(qubits, new.last, strict=True))
    for index in range(start + len(new.bricks), len(bricks)):
        for side, qubit in enumerate(bricks[index].pair):
            if qubit in pending:
                gate = bricks[index].gates[side] @ pending.pop(qubit)
                bricks[index] = bricks[index].with_gate(side, gate)
        if not pending:
            break
    for qubit, gate in pending.items():
        circuit.last[qubit] = circuit.last[qubit] @ gate
    circuit.phase = math.remainder(circuit.phase + new.phase, math.tau)
