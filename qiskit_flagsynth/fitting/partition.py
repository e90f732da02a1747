"""Splitting a circuit into parts that can be worked on apart, in time linear in its length."""

import collections
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit_flagsynth.fitting.ansatz import IDENTITY
from qiskit_flagsynth.fitting.bricks import Brick, BrickCircuit

# A block looks at this many bricks for each that it may hold.
_REACH = 8


class Block(NamedTuple):
    """Some gates of a circuit, on these of its qubits."""

    qubits: list[int]
    circuit: BrickCircuit


def split_into_blocks(
    circuit: BrickCircuit, width: int, length: int, *, connected: bool = True
) -> list[Block]:
    """Return blocks of up to ``width`` qubits and ``length`` bricks, in time order.

    With ``connected``, a block grows only by bricks that touch it, unless all qubits fit in one.
    """
    waiting, blocks = collections.deque(circuit.bricks), []
    connected = connected and width < len(circuit.last)
    while waiting:
        taken, left = list[Brick](), list[Brick]()
        qubits, blocked, still_open = set[int](), set[int](), 0
        while waiting and len(taken) < length and len(left) < _REACH * length:
            brick = waiting.popleft()
            new = set(brick.pair) - qubits
            is_apart = connected and len(new) == 2 and bool(taken)
            if blocked.isdisjoint(brick.pair) and len(qubits) + len(new) <= width and not is_apart:
                taken.append(brick)
                qubits, still_open = qubits | new, still_open + len(new)
                continue
            left.append(brick)
            still_open -= len(set(brick.pair) - new - blocked)
            blocked.update(brick.pair)
            if still_open < (2 if len(qubits) == width else 1):
                break
        waiting.extendleft(reversed(left))
        blocks.append(_block(taken, circuit))
    return blocks


def split_into_slices(circuit: BrickCircuit, length: int, offset: float) -> list[Block]:
    """Return runs of about ``length`` bricks in the order of their layers, on any qubits.

    The cuts are shifted by ``offset``, a fraction of one slice.
    """
    layers, total = circuit.layers(), len(circuit.bricks)
    bricks = [circuit.bricks[index] for index in sorted(range(total), key=layers.__getitem__)]
    count = math.ceil(total / length)
    cuts = {round((k + offset) * total / count) for k in range(count if count > 1 else 0)}
    bounds = sorted({0, *cuts, total})
    return [_block(bricks[start:stop], circuit) for start, stop in itertools.pairwise(bounds)]


def joined(
    blocks: Sequence[Block], circuits: Iterable[BrickCircuit], whole: BrickCircuit
) -> BrickCircuit:
    """Return the circuit that was split into blocks, with other circuits in their places."""
    qubits = range(len(whole.last))
    result = BrickCircuit.empty(len(qubits), whole.entangler)
    for block, circuit in zip(blocks, circuits, strict=True):
        result.extend(circuit, block.qubits)
    result.extend(BrickCircuit([], whole.last, whole.phase), qubits)
    return result


def _block(bricks: Sequence[Brick], whole: BrickCircuit) -> Block:
    qubits = sorted({qubit for brick in bricks for qubit in brick.pair})
    local = {qubit: place for place, qubit in enumerate(qubits)}
    moved = [Brick((local[a], local[b]), gates, angle) for (a, b), gates, angle in bricks]
    return Block(qubits, BrickCircuit(moved, [IDENTITY] * len(qubits), 0.0, whole.entangler))
