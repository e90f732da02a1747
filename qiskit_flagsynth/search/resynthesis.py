"""Shortening a circuit of any size by fitting shorter circuits to its windows.

Each move cuts out a random window of three or four qubits, changes its list of CZ gates a little,
and fits the one-qubit gates to the window's matrix. A move that keeps the count is taken too, since
it lets later deletions work. Circuits repeat themselves, so what was learnt about one window is
used for others that differ only at their edges.
"""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from qiskit_flagsynth.fitting.problem import Problem
from qiskit_flagsynth.fitting.template import SCALAR
from qiskit_flagsynth.linalg.arrays import adjoint
from qiskit_flagsynth.search.ansatz import Ansatz, Pair
from qiskit_flagsynth.search.bricks import BrickCircuit
from qiskit_flagsynth.search.fitter import Budget, Fitted, Fitter
from qiskit_flagsynth.search.targets import matrix_of
from qiskit_flagsynth.search.windows import Window, cut_window, replace_window

# The work of cutting out a window.
_WINDOW_WORK = 60
# The shares of windows on two and on four qubits, and the range of their lengths.
_NARROW, _WIDE, _SHORTEST, _LONGEST = 0.05, 0.06, 3, 16
# The share of moves that keep the count, and the fits that each move tries.
_SIDEWAYS, _TRIES = 0.35, 3
# Most candidates are hopeless, and show it within a few steps.
_STEPS, _PATIENCE = 25, 2
# The most CZ gates that two and three qubits ever need.
_GENERIC = {2: 3, 3: 14}


@dataclass
class Resynthesis:
    """The search on one circuit, which it edits in place."""

    circuit: BrickCircuit
    #: The pairs of qubits that a CZ may join, in either order, or None for all.
    links: Collection[Pair] | None
    budget: Budget
    rng: np.random.Generator
    #: The infidelity that the deletion of one gate may cost.
    allowed_loss: float = 0.0
    #: The sum of the angles arccos(√F) of all replacements, which bounds that of the whole.
    distance: float = 0.0
    _failures: Counter[Hashable] = field(default_factory=Counter)
    _known: dict[Hashable, tuple[Pair, ...]] = field(default_factory=dict)

    def run(self, patience: float) -> BrickCircuit:
        """Return the shortest circuit met, once ``patience`` work has passed without a gain."""
        best, give_up_at = self.circuit.copy(), self.budget.left - patience
        while len(self.circuit.bricks) > 1 and self.budget.left > max(give_up_at, 0):
            self._move()
            if len(self.circuit.bricks) < len(best.bricks):
                best, give_up_at = self.circuit.copy(), self.budget.left - patience
        return best

    def _move(self) -> None:
        self.budget.spend(_WINDOW_WORK)
        window = self._random_window()
        count = len(window.indices)
        if count < 2 or (count == 2 and len(window.qubits) > 2):
            return
        key = _key(window)
        if self.rng.random() * self._failures[key] > 1:
            return
        old = window.circuit.to_ansatz()
        matrix = matrix_of(old)
        fitter = Fitter(Problem(adjoint(matrix), SCALAR), self.budget)
        for pairs in self._candidates(window, key):
            candidate = Ansatz.identity(old.qubits, pairs).randomised(self.rng)
            saved = count - len(pairs)
            allowed = max(fitter.problem.solved, len(matrix) * self.allowed_loss * saved)
            found = fitter.polished(fitter.fit(candidate, _STEPS, _PATIENCE))
            if found.cost <= allowed:
                if saved:
                    self._known[key] = pairs
                self._replace(window, found, fitter.problem)
                return
        self._failures[key] += 1

    def _random_window(self) -> Window:
        bricks, draw = self.circuit.bricks, self.rng.random(4)
        start = int(draw[0] * len(bricks))
        width = 2 if draw[1] < _NARROW else 4 if draw[1] > 1 - _WIDE else 3
        qubits = list(bricks[start].pair)
        for pair, _ in bricks[start + 1 : start + 60]:
            if len(qubits) == width:
                break
            if (pair[0] in qubits) != (pair[1] in qubits) and self.rng.random() < 0.7:
                qubits.append(pair[pair[0] in qubits])
        length = int(_SHORTEST * (_LONGEST / _SHORTEST) ** draw[2]) + 3 * (width == 4)
        return cut_window(self.circuit, start, qubits, length if width > 2 else _LONGEST)

    def _candidates(self, window: Window, key: Hashable) -> Iterator[tuple[Pair, ...]]:
        """Yield the lists of CZ gates to try for a window."""
        rng, links = self.rng, self._links_among(window.qubits)
        old = tuple(brick.pair for brick in window.circuit.bricks)
        known = self._known.get(key)
        if known is not None and all(tuple(sorted(pair)) in links for pair in known):
            yield from [known] * _TRIES
        if len(window.qubits) == 2:
            yield from (old[:count] for count in range(min(len(old), _GENERIC[2] + 1)))
            return
        is_sideways = rng.random() < _SIDEWAYS
        surplus = len(old) - _GENERIC.get(len(window.qubits), len(old))
        for _ in range(_TRIES):
            saved = max(0 if is_sideways else min(int(rng.geometric(0.65)), len(old)), surplus)
            moved = min(int(rng.integers(is_sideways, 3)), len(old) - saved)
            pairs = [old[index] for index in sorted(rng.permutation(len(old))[saved + moved :])]
            for _ in range(moved):
                pairs.insert(int(rng.integers(len(pairs) + 1)), links[rng.integers(len(links))])
            if [*map(set, pairs)] != [*map(set, old)]:
                yield tuple(pairs)

    def _links_among(self, qubits: list[int]) -> list[Pair]:
        pairs = [(a, b) for b in range(len(qubits)) for a in range(b)]
        if self.links is None:
            return pairs
        return [(a, b) for a, b in pairs if (qubits[a], qubits[b]) in self.links]

    def _replace(self, window: Window, found: Fitted, problem: Problem) -> None:
        overlap = np.trace(problem.product(found.ansatz.template))
        new = BrickCircuit.from_ansatz(found.ansatz, -float(np.angle(overlap)))
        replace_window(self.circuit, window, new)
        self.distance += 2 * math.asin(math.sqrt(found.cost / len(problem.start)) / 2)


def _key(window: Window) -> Hashable:
    """Return what two windows share if they differ only by one-qubit gates at their edges."""
    seen, key = set[int](), []
    for pair, gates in window.circuit.bricks:
        tilts = [
            round(abs(g[1, 0]), 5) if q in seen else -1 for q, g in zip(pair, gates, strict=True)
        ]
        key.append((pair, *tilts))
        seen.update(pair)
    return tuple(key)
