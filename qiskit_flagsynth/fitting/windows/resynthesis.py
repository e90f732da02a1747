"""Shortening a circuit by fitting shorter circuits to its windows.

Each move cuts out a random window of up to four qubits, changes its list of two-qubit gates a
little, and fits the one-qubit gates to the window's matrix. A move that keeps the count is taken
too, since it lets later deletions work.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qiskit_flagsynth.fitting.ansatz import CZ, ISWAP, RZZ
from qiskit_flagsynth.fitting.bricks import Brick, BrickCircuit
from qiskit_flagsynth.fitting.fitter import Budget, step_work
from qiskit_flagsynth.fitting.problem import fit_in_place
from qiskit_flagsynth.fitting.windows.cutting import (
    FIXED_ANGLE,
    FREE_ANGLE,
    SWAPPING,
    CircuitArrays,
    depth_of,
    replace_window,
)
from qiskit_flagsynth.fitting.windows.moves import (
    MEMORY_SIZE,
    Memory,
    Move,
    Rules,
    move_buffers,
    next_move,
)
from qiskit_flagsynth.fitting.windows.templates import fitted_arrays
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import NEARLY_SOLVED, SOLVED

_KINDS = {CZ: FIXED_ANGLE, RZZ: FREE_ANGLE, ISWAP: SWAPPING}
# The work of a move apart from its kernels.
_MOVE_WORK = 30
# The search ends if this much work finds no move to fit.
_MAX_IDLE_WORK = 20_000.0
# Most fits are hopeless, and show it within two steps. One that nearly succeeds gets more.
_FIRST_FIT, _SECOND_FIT = (25, 2), (40, 6)


class Resynthesis:
    """The search on one circuit.

    Args:
        circuit: The circuit to start from, which is not changed.
        gate_costs: For each pair of qubits, the infidelity that one gate fewer between them is
            worth.
            It is 0 for an exact result, and -1 where no gate is allowed.
        width: The most qubits in a window.
        seed: Seeds all random choices.
    """

    def __init__(
        self, circuit: BrickCircuit, gate_costs: Array, width: int, seed: Sequence[int]
    ) -> None:
        self._entangler, self._arrays, self._phase = (
            circuit.entangler,
            _arrays(circuit),
            circuit.phase,
        )
        steps = np.array(circuit.entangler.steps)
        self._rules = Rules(_KINDS[circuit.entangler], steps, gate_costs.astype(float), width)
        counters = np.zeros((2, MEMORY_SIZE), np.int64)
        self._memory = Memory(counters[0], counters[1], np.zeros((MEMORY_SIZE, 2), np.int64))
        self._seed = np.random.default_rng(seed).integers(1, 2**31 - 1, size=1)
        self._buffers = move_buffers(self._rules)

    @property
    def circuit(self) -> BrickCircuit:
        """The circuit after the last move, which has as few gates as any before it."""
        return self._circuit(self._arrays, self._phase)

    def run(self, budget: Budget, patience: float = math.inf) -> BrickCircuit:
        """Return the best circuit met, once ``patience`` work has passed without a gain."""
        best, least = (self._arrays, self._phase), (len(self._arrays.pairs), depth_of(self._arrays))
        give_up_at = budget.left - patience
        while len(self._arrays.pairs) and budget.left > max(give_up_at, 0):
            most_work = float(min(budget.left, _MAX_IDLE_WORK))
            move = next_move(
                self._arrays, self._rules, self._memory, self._seed, most_work, self._buffers
            )
            budget.spend(_MOVE_WORK + move.work)
            if move.allowed_loss < 0:
                break
            if self._make(move, budget):
                size = len(self._arrays.pairs), depth_of(self._arrays)
                if size[0] < least[0]:
                    give_up_at = budget.left - patience
                if size < least:
                    best, least = (self._arrays, self._phase), size
        return self._circuit(*best)

    def _make(self, move: Move, budget: Budget) -> bool:
        """Fit a move's template, and put it in the circuit if it is near enough to the window."""
        size, qubits = len(move.inverse), len(move.window.qubits)
        solved = SOLVED**2 * size / 8
        fit = move.steps, move.blocks, move.inverse, solved
        cost, steps, trace = fit_in_place(*fit, *_FIRST_FIT)
        allowed = max(solved, size * move.allowed_loss)
        if allowed < cost < NEARLY_SOLVED:
            cost, more, trace = fit_in_place(*fit, *_SECOND_FIT)
            steps += more
        budget.spend(steps * step_work(size, size, len(move.pairs)))
        if not cost <= allowed:
            return False
        new = fitted_arrays(move.pairs, move.steps, move.blocks, qubits)
        self._arrays, phase = replace_window(self._arrays, self._rules.kind, move.window, new)
        self._phase = math.remainder(self._phase + phase - cmath.phase(trace), math.tau)
        if len(move.pairs) < len(move.window.pairs):
            self._memory.visits[move.key % MEMORY_SIZE] = 0
            self._memory.successes[move.key % MEMORY_SIZE] = move.key, move.code
        return True

    def _circuit(self, arrays: CircuitArrays, phase: float) -> BrickCircuit:
        gates, angles = _matrices(arrays.gates[:, :2]), -2 * np.angle(arrays.gates[:, 2, 0])
        angles *= self._entangler == RZZ
        rows = zip(arrays.pairs.tolist(), gates, angles.tolist(), strict=True)
        bricks = [Brick((a, b), (both[0], both[1]), angle) for (a, b), both, angle in rows]
        return BrickCircuit(bricks, list(_matrices(arrays.last)), phase, self._entangler)


def _arrays(circuit: BrickCircuit) -> CircuitArrays:
    bricks = circuit.bricks
    gates = np.zeros((len(bricks), 3, 2), complex)
    gates[:, :2] = np.reshape([brick.gates for brick in bricks], (-1, 2, 2, 2))[..., 0]
    gates[:, 2, 0] = np.exp(-0.5j * np.array([brick.angle for brick in bricks]))
    pairs = np.array([brick.pair for brick in bricks], np.int64).reshape(-1, 2)
    return CircuitArrays(pairs, gates, np.array(circuit.last, complex)[..., 0].copy())


def _matrices(columns: Array) -> Array:
    """Return the gates of determinant 1 with these first columns, less their rounding in norm."""
    a, b = np.moveaxis(columns / np.linalg.norm(columns, axis=-1, keepdims=True), -1, 0)
    return np.stack([a, -b.conj(), b, a.conj()], axis=-1).reshape(*a.shape, 2, 2)
