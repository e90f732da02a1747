"""Kernels that choose the next window of a circuit, and the list of gates to try in its place.

A move deletes a few of the window's two-qubit gates and inserts as many or fewer elsewhere. Circuits
repeat themselves, so what was learnt about one window is used for all that differ from it only by
one-qubit gates at their edges.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.fitting.jacobian import apply_step, padded
from qiskit_flagsynth.fitting.template import ABOUT_XY, ABOUT_Z, ACTION, FREE, PARTNER, QUBIT
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.small import square
from qiskit_flagsynth.search.light_cones import may_implement
from qiskit_flagsynth.search.windows import (
    FREE_ANGLE,
    MAX_LENGTH,
    MAX_WIDTH,
    SWAPPING,
    Tape,
    Window,
    cut_window,
    multiply,
    uniform,
)

#: The number of entries in each table of a `Memory`.
MEMORY_SIZE = 1 << 16
_PRIME = 2147483629
_PATIENCE = 20000
_CUT_WORK, _TEST_WORK = 1, 4


class Rules(NamedTuple):
    """What the moves may do."""

    #: The kind of two-qubit gate, and the template steps that apply it to qubits 0 and 1.
    kind: int
    steps: Array
    #: For each pair of qubits, the infidelity that one gate fewer is worth, or -1 with no link.
    prices: Array
    width: int
    tune: Array


class Memory(NamedTuple):
    """Hash tables of earlier moves. A collision can cost time, but no accuracy."""

    #: How often a window was tried since it last got shorter.
    visits: Array
    #: How often a list of gates was tried for a window.
    attempts: Array
    #: The key of a window that got shorter, and its new list of gates in the form of `_encoded`.
    successes: Array


class Move(NamedTuple):
    """A window, and the template that is to be fitted to it."""

    window: Window
    #: The inverse of the window's matrix.
    inverse: Array
    pairs: Array
    steps: Array
    blocks: Array
    #: The infidelity that the move may cost.
    allowed_loss: float
    key: int
    code: int
    #: The work of finding this move. If it has no steps, none was found.
    work: int


@compiled_kernel
def next_move(tape: Tape, rules: Rules, memory: Memory, seed: Array) -> Move:
    """Return a random move that is worth fitting."""
    tune = rules.tune
    work, is_useful, key, loss, is_known = 0, False, 0, 0.0, False
    while True:
        work, draw = work + _CUT_WORK, uniform(seed)
        width = min(2 if draw < tune[0] else MAX_WIDTH if draw > 1 - tune[1] else 3, rules.width)
        length = int(tune[2] * (tune[3] / tune[2]) ** uniform(seed)) + 3 * (width == MAX_WIDTH)
        start = int(uniform(seed) * len(tape.pairs))
        length = min(length, MAX_LENGTH) if width > 2 else MAX_LENGTH
        window = cut_window(tape, rules.kind, start, width, length, seed)
        key, width = _key(window, tune[9]), len(window.qubits)
        slot = key % MEMORY_SIZE
        if uniform(seed) * memory.visits[slot] > tune[4] and work < _PATIENCE:
            continue
        inverse, work = _inverse(window, rules), work + _TEST_WORK
        for _ in range(int(tune[14])):
            is_known = memory.successes[slot, 0] == key and memory.visits[slot] < 3
            if is_known:
                pairs = _decoded(memory.successes[slot, 1])
                sources = np.full(len(pairs), -1)
            else:
                pairs, sources = _edited(window, rules, seed)
            memory.visits[slot] += 1
            code, price = _encoded(pairs), _price(window, pairs, rules)
            attempt = (key * 31 + code % _PRIME) % _PRIME % MEMORY_SIZE
            is_new = is_known or memory.attempts[attempt] < tune[5]
            if (
                not is_new
                or price < 0
                or code == _encoded(window.pairs)
                or _has_four_in_a_row(pairs)
            ):
                continue
            saving = _price(window, window.pairs, rules) - price
            loss, work = max(saving, 0.0) * (len(pairs) < len(window.pairs)), work + _TEST_WORK
            is_useful = may_implement(inverse, width, pairs, rules.kind != SWAPPING, loss)
            if is_useful:
                memory.attempts[attempt] += 1
                break
        if is_useful or work >= _PATIENCE:
            break
    is_warm = not is_known and uniform(seed) < (0.7 if loss > 0 else tune[8])
    gates, last = _start(window, pairs, sources, is_warm, rules.kind, seed)
    steps, blocks = _template(pairs, gates, last, rules.steps)
    return Move(
        window, inverse, pairs, steps[: len(steps) * is_useful], blocks, loss, key, code, work
    )


@helper
def _edited(window: Window, rules: Rules, seed: Array) -> tuple[Array, Array]:
    """Return another list of pairs, and for each its index in the old list or else -1."""
    count, width, tune = len(window.pairs), len(window.qubits), rules.tune
    if width == 2:  # Three gates are always enough.
        saved, moved = count - int(uniform(seed) * min(count, 4)), 0
    else:
        saved = int(uniform(seed) > tune[6])
        while 0 < saved < count and uniform(seed) < tune[7]:
            saved += 1
        moved = int(uniform(seed) * 3) if saved else 1 + int(uniform(seed) * 2)
        moved = min(moved, count - saved)
    pairs, sources = window.pairs.copy(), np.arange(count)
    for _ in range(saved + moved):
        count -= 1
        for at in range(int(uniform(seed) * (count + 1)), count):
            pairs[at, 0], pairs[at, 1], sources[at] = (
                pairs[at + 1, 0],
                pairs[at + 1, 1],
                sources[at + 1],
            )
    for _ in range(moved):
        place, first, second = int(uniform(seed) * (count + 1)), 0, 0
        while first == second or rules.prices[window.qubits[first], window.qubits[second]] < 0:
            first, second = int(uniform(seed) * width), int(uniform(seed) * width)
        for at in range(count, place, -1):
            pairs[at, 0], pairs[at, 1], sources[at] = (
                pairs[at - 1, 0],
                pairs[at - 1, 1],
                sources[at - 1],
            )
        pairs[place, 0], pairs[place, 1], sources[place], count = first, second, -1, count + 1
    return pairs[:count], sources[:count]


@helper
def _has_four_in_a_row(pairs: Array) -> bool:
    """Tell whether a list has more gates in a row on one pair than any matrix needs."""
    run = 0
    for at in range(1, len(pairs)):
        run = run + 1 if _link(pairs, at) == _link(pairs, at - 1) else 0
        if run == 3:
            return True
    return False


@helper
def _price(window: Window, pairs: Array, rules: Rules) -> float:
    """Return the sum of the prices of some gates, or -1 if one has no link."""
    total = 0.0
    for at in range(len(pairs)):
        if max(pairs[at, 0], pairs[at, 1]) >= len(window.qubits):
            return -1.0
        price = rules.prices[window.qubits[pairs[at, 0]], window.qubits[pairs[at, 1]]]
        if price < 0:
            return -1.0
        total += price
    return total


@helper
def _link(pairs: Array, at: int) -> int:
    """Number the six pairs of four qubits from 1."""
    low, high = min(pairs[at, 0], pairs[at, 1]), max(pairs[at, 0], pairs[at, 1])
    return 1 + high * (high - 1) // 2 + low


@helper
def _encoded(pairs: Array) -> int:
    """Return a list of pairs as the digits of an octal number."""
    code = 0
    for at in range(len(pairs)):
        code |= _link(pairs, at) << 3 * at
    return code


@helper
def _decoded(code: int) -> Array:
    pairs, count = np.empty((MAX_LENGTH, 2), np.int64), 0
    while code:
        link = (code & 7) - 1
        high = 1 + (link >= 1) + (link >= 3)
        pairs[count, 0], pairs[count, 1] = link - high * (high - 1) // 2, high
        code, count = code >> 3, count + 1
    return pairs[:count]


@helper
def _key(window: Window, mode: float) -> int:
    """Hash what one-qubit gates at a window's edges leave unchanged."""
    key, seen = 1, 0
    for at in range(len(window.pairs)):
        angle = window.gates[at, 2, 0]
        key = (key * 65599 + _link(window.pairs, at)) % _PRIME
        key = (key * 65599 + int(1e4 * abs(angle.real * angle.imag) + 0.31)) % _PRIME
        for qubit in range(len(window.qubits)):
            for side in range(2):
                if window.pairs[at, side] == qubit and seen >> qubit & 1:
                    tilt = square(window.gates[at, side, 0]) * square(window.gates[at, side, 1])
                    level = int(4e4 * tilt + 0.31)
                    if mode > 0 and 0 < level < 10000:
                        level = 1 + int(tilt * 4 * (mode - 1) + 0.31)
                    key = (key * 65599 + level) % _PRIME
        seen |= 1 << window.pairs[at, 0] | 1 << window.pairs[at, 1]
    return key


@helper
def _start(
    window: Window, pairs: Array, sources: Array, is_warm: bool, kind: int, seed: Array
) -> tuple[Array, Array]:
    """Return the gates from which a fit starts: near the window's own, or else random ones."""
    gates = np.zeros((len(pairs), 3, 2), np.complex128)
    last, done = np.zeros((len(window.qubits), 2), np.complex128), 0
    for qubit in range(len(last)):
        _turn(last[qubit], 0.05 if is_warm else math.pi / 4, seed)
    for at in range(len(pairs) + 1):
        source = sources[at] if at < len(pairs) else len(window.pairs)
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
def _template(pairs: Array, gates: Array, last: Array, entangler: Array) -> tuple[Array, Array]:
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
def _inverse(window: Window, rules: Rules) -> Array:
    """Return the inverse of a window's matrix."""
    size, no_gates = 1 << len(window.qubits), np.empty((0, 2), np.complex128)
    steps, blocks = _template(window.pairs, window.gates, no_gates, rules.steps)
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


@compiled_kernel
def fitted_tape(pairs: Array, steps: Array, blocks: Array, qubits: int) -> Tape:
    """Return the circuit of a template that `next_move` made."""
    gates = np.zeros((len(pairs), 3, 2), np.complex128)
    last, bricks = np.empty((qubits, 2), np.complex128), len(steps) - qubits
    for row in range(len(steps)):
        if row >= bricks:
            gate = last[row - bricks]
        else:
            at, place = divmod(row, bricks // len(pairs))
            if place >= 2 and steps[row, ACTION] != ABOUT_Z:
                continue
            gate = gates[at, min(place, 2)]
        gate[0], gate[1] = blocks[row, 0, 0], blocks[row, 1, 0]
    return Tape(pairs, gates, last)
