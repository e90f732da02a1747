"""Kernels that choose the next window of a circuit, and the list of gates to try in its place.

A move deletes a few of the window's two-qubit gates and inserts as many or fewer elsewhere.
Circuits repeat themselves, so what was learnt about one window is used for all that differ from it
only by one-qubit gates at their edges.
"""

from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.fitting.windows.cutting import (
    MAX_LENGTH,
    MAX_SPAN,
    MAX_WIDTH,
    SWAPPING,
    CircuitArrays,
    Window,
    cut_window,
    uniform,
)
from qiskit_flagsynth.fitting.windows.light_cones import may_implement
from qiskit_flagsynth.fitting.windows.templates import as_template, starting_gates, window_inverse
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.small import square

#: The number of entries in each table of a `Memory`.
MEMORY_SIZE = 1 << 16
_PRIME = 2147483629
# The shares of windows on two and on four qubits, and the range of the lengths of wider windows.
_NARROW, _WIDE, _SHORTEST, _LONGEST = 0.05, 0.02, 3, 17
# The share of moves that keep the count, and the chance that any other saves one more gate.
_SIDEWAYS, _SAVES_MORE = 0.35, 0.35
# The share of approximate moves that delete a whole run of gates on one pair.
_WHOLE_RUNS = 0.5
# The lists of gates that are drawn for a window, and how often each may be fitted to it.
_DRAWS, _MAX_ATTEMPTS = 3, 2
# A window with more visits than this is skipped ever more often.
_FREE_VISITS = 3
# The work of cutting out a window, and of testing a list of gates for it.
_CUT_WORK, _TEST_WORK = 1, 4
# The shares of exact and of approximate fits that start from the window's own gates.
_WARM_EXACT, _WARM_APPROXIMATE = 0.2, 0.7


class Rules(NamedTuple):
    """What the moves may do."""

    #: The kind of two-qubit gate, and the template steps that apply it to qubits 0 and 1.
    kind: int
    steps: Array
    #: For each pair of qubits, the infidelity that one gate fewer is worth, or -1 with no link.
    gate_costs: Array
    width: int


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
    #: The infidelity that the move may cost, or -1 if no move was found.
    allowed_loss: float
    key: int
    code: int
    #: The work of finding this move.
    work: int


def move_buffers(rules: Rules) -> tuple[Array, ...]:
    """Return room for each array of the largest `Move`, for `next_move` to write to."""
    steps = (2 + len(rules.steps)) * MAX_LENGTH + MAX_WIDTH
    return (
        np.empty(MAX_WIDTH, np.int64),
        np.empty((MAX_LENGTH, 2), np.int64),
        np.empty((MAX_LENGTH, 3, 2), complex),
        np.empty(MAX_SPAN, np.int8),
        np.empty((MAX_WIDTH, 2), np.int64),
        np.empty(4**MAX_WIDTH, complex),
        np.empty((MAX_LENGTH, 2), np.int64),
        np.empty((steps, 3), np.int64),
        np.empty((steps, 2, 2), complex),
    )


def next_move(
    arrays: CircuitArrays,
    rules: Rules,
    memory: Memory,
    seed: Array,
    most_work: float,
    buffers: tuple[Array, ...],
) -> Move:
    """Return a random move that is worth fitting, unless that takes too much work.

    The move's arrays are views of ``buffers``, so the next call overwrites them.
    """
    lengths, start, rest = _write_move(arrays, rules, memory, seed, most_work, buffers)
    qubits, old_pairs, gates, places, borrowed, inverse, pairs, steps, blocks = [
        buffer[:length] for buffer, length in zip(buffers, lengths, strict=True)
    ]
    window = Window(qubits, old_pairs, gates, start, places, borrowed)
    return Move(window, inverse.reshape(1 << len(qubits), -1), pairs, steps, blocks, *rest)


@compiled_kernel
def _write_move(
    arrays: CircuitArrays,
    rules: Rules,
    memory: Memory,
    seed: Array,
    most_work: float,
    buffers: tuple[Array, ...],
) -> tuple[tuple[int, ...], int, tuple[float, int, int, int]]:
    """Return the length used of each buffer, the window's start, and the numbers of the `Move`."""
    work = 0
    while True:
        window, work = _random_window(arrays, rules, seed), work + _CUT_WORK
        key = _key(window)
        if uniform(seed) * memory.visits[key % MEMORY_SIZE] > _FREE_VISITS and work < most_work:
            continue
        inverse = window_inverse(window, rules.steps)
        pairs, sources, loss, tests = _candidate(window, inverse, key, rules, memory, seed)
        work += _TEST_WORK * (1 + tests)
        if loss >= 0 or work >= most_work:
            break
    share = _WARM_APPROXIMATE if loss > 0 else _WARM_EXACT
    is_warm = len(sources) == len(pairs) and uniform(seed) < share
    gates, last = starting_gates(window, pairs, sources, is_warm, rules.kind, seed)
    steps, blocks = as_template(pairs, gates, last, rules.steps)
    lengths = (
        _store(window.qubits, buffers[0]),
        _store(window.pairs, buffers[1]),
        _store(window.gates, buffers[2]),
        _store(window.places, buffers[3]),
        _store(window.borrowed, buffers[4]),
        _store(inverse.ravel(), buffers[5]),
        _store(pairs, buffers[6]),
        _store(steps, buffers[7]),
        _store(blocks, buffers[8]),
    )
    return lengths, window.start, (loss, key, _encoded(pairs), work)


@helper
def _store(values: Array, buffer: Array) -> int:
    """Copy an array to the start of a longer one, and return its length."""
    for at in range(values.size):
        buffer.flat[at] = values.flat[at]
    return len(values)


@helper
def _random_window(arrays: CircuitArrays, rules: Rules, seed: Array) -> Window:
    draw, start = uniform(seed), int(uniform(seed) * len(arrays.pairs))
    width = min(2 if draw < _NARROW else MAX_WIDTH if draw > 1 - _WIDE else 3, rules.width)
    length = int(_SHORTEST * (_LONGEST / _SHORTEST) ** uniform(seed)) + 3 * (width == MAX_WIDTH)
    return cut_window(arrays, rules.kind, start, width, length if width > 2 else MAX_LENGTH, seed)


@helper
def _candidate(
    window: Window, inverse: Array, key: int, rules: Rules, memory: Memory, seed: Array
) -> tuple[Array, Array, float, int]:
    """Return a result of `_edited`, the loss that it may cost or else -1, and the tests made."""
    slot, tests, old_cost = key % MEMORY_SIZE, 0, _total_cost(window, window.pairs, rules)
    pairs, sources = window.pairs, np.arange(0)
    for _ in range(_DRAWS):
        is_known = memory.successes[slot, 0] == key and memory.visits[slot] < _FREE_VISITS
        if is_known:
            pairs, sources = _decoded(memory.successes[slot, 1]), np.arange(0)
        elif old_cost > 0 and len(window.qubits) > 2 and uniform(seed) < _WHOLE_RUNS:
            pairs, sources = _without_a_run(window, seed), np.arange(0)
        else:
            pairs, sources = _edited(window, rules, seed)
        memory.visits[slot] += 1
        code, gate_cost = _encoded(pairs), _total_cost(window, pairs, rules)
        attempt = (key * 31 + code % _PRIME) % _PRIME % MEMORY_SIZE
        if gate_cost < 0 or code == _encoded(window.pairs) or _has_four_in_a_row(pairs):
            continue
        if is_known or memory.attempts[attempt] < _MAX_ATTEMPTS:
            loss, tests = (
                max(old_cost - gate_cost, 0.0) * (len(pairs) < len(window.pairs)),
                tests + 1,
            )
            if may_implement(inverse, len(window.qubits), pairs, rules.kind != SWAPPING, loss):
                memory.attempts[attempt] += 1
                return pairs, sources, loss, tests
    return pairs, sources, -1.0, tests


@helper
def _edited(window: Window, rules: Rules, seed: Array) -> tuple[Array, Array]:
    """Return another list of pairs, and for each its index in the old list or else -1."""
    count, width = len(window.pairs), len(window.qubits)
    if width == 2:  # Three gates are always enough.
        saved, moved = count - int(uniform(seed) * min(count, 4)), 0
    else:
        saved = int(uniform(seed) > _SIDEWAYS)
        while 0 < saved < count and uniform(seed) < _SAVES_MORE:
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
        while first == second or rules.gate_costs[window.qubits[first], window.qubits[second]] < 0:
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
def _without_a_run(window: Window, seed: Array) -> Array:
    """Return a window's pairs without one run of gates on the same pair.

    The steps of a short evolution nearly commute, so the other runs can often do the work of one.
    """
    count, pairs, kept = len(window.pairs), window.pairs.copy(), 0
    first = last = int(uniform(seed) * count)
    while first > 0 and _link(pairs, first - 1) == _link(pairs, last):
        first -= 1
    while last + 1 < count and _link(pairs, last + 1) == _link(pairs, first):
        last += 1
    for at in range(count):
        if not first <= at <= last:
            pairs[kept, 0], pairs[kept, 1], kept = pairs[at, 0], pairs[at, 1], kept + 1
    return pairs[:kept]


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
def _total_cost(window: Window, pairs: Array, rules: Rules) -> float:
    """Return the sum of the costs of some gates, or -1 if one has no link."""
    total = 0.0
    for at in range(len(pairs)):
        if max(pairs[at, 0], pairs[at, 1]) >= len(window.qubits):
            return -1.0
        gate_cost = rules.gate_costs[window.qubits[pairs[at, 0]], window.qubits[pairs[at, 1]]]
        if gate_cost < 0:
            return -1.0
        total += gate_cost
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
def _key(window: Window) -> int:
    """Hash what one-qubit gates at a window's edges leave unchanged."""
    key, seen = 1, 0
    for at in range(len(window.pairs)):
        first, second, angle = window.pairs[at, 0], window.pairs[at, 1], window.gates[at, 2, 0]
        key = _hashed(_hashed(key, _link(window.pairs, at)), abs(angle.real * angle.imag))
        for side in (int(first > second), int(first < second)):
            if seen >> window.pairs[at, side] & 1:
                gate = window.gates[at, side]
                key = _hashed(key, square(gate[0]) * square(gate[1]))
        seen |= 1 << first | 1 << second
    return key


@helper
def _hashed(key: int, value: float) -> int:
    # The offset keeps round values away from a step.
    return (key * 65599 + int(4e4 * value + 0.31)) % _PRIME
