"""Exact circuits for a unitary on 4 or 5 qubits that is close to a product of one-qubit gates.

Such a matrix, typically a short evolution, is solved by a wall followed by nearly its own inverse
(`fitting.mirrored`). That takes 62 CZ gates on four qubits and 254 on five, where a generic matrix
takes 61 and 252. `synthesis.search.short_evolutions` looks for shorter circuits of the same kind.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.fitting.emission import template_gates
from qiskit_flagsynth.fitting.mirrored import Mirrored, fit_mirrored
from qiskit_flagsynth.fitting.problem import Problem
from qiskit_flagsynth.fitting.template import (
    ACTION,
    APPLY_CZ,
    FREE,
    SCALAR,
    Template,
    random_blocks,
    wall,
)
from qiskit_flagsynth.linalg.arrays import Array, adjoint, apply_local, qubit_count, unit
from qiskit_flagsynth.linalg.svd import nearest_isometry

# From this distance to the nearest product on, a plain wall is mostly solved.
_LONGEST = 0.3
# Each sweep over the qubits gains a factor of about the distance, so these reach rounding error.
_SWEEPS = 24
# For each number of qubits: the CZ gates of each wall to try, and the steps that it may take.
_WALLS = {4: ((62, 400), (64, 300)), 5: ((254, 50), (256, 50), (260, 50))}
# A fit that takes more steps than this is seldom worth finishing.
_LONGEST_FIT = 300


class ShortEvolution:
    """A unitary as a `rest` near the identity, followed by a gate on each qubit."""

    def __init__(self, unitary: Array) -> None:
        self._unitary, self.qubits = unitary, qubit_count(len(unitary))
        self._fields, self.rest = [np.eye(2, dtype=complex)] * self.qubits, unitary
        #: The distance of the rest from the identity, over the norm of the identity.
        self.distance = math.inf
        for _ in range(_SWEEPS):
            self._absorb_fields()
            if self.distance > 2 * _LONGEST:
                break

    def _absorb_fields(self) -> None:
        """Move into each qubit's gate whatever brings the rest closest to the identity."""
        rest = self.rest
        for qubit in range(self.qubits):
            change = nearest_isometry(partial_trace(rest, qubit, 2) + 0j)
            change = change / np.sqrt(np.linalg.det(change))
            self._fields[qubit] = self._fields[qubit] @ change
            rest = apply_local(adjoint(change), qubit, rest)
        self.rest = rest * unit(np.trace(rest)).conj()
        self.distance = float(np.linalg.norm(self.rest - np.eye(len(rest))) / np.sqrt(len(rest)))

    @staticmethod
    def of(unitary: Array) -> "ShortEvolution | None":
        """Return a unitary in this form, if it has the right size and is close enough."""
        if qubit_count(len(unitary)) not in _WALLS:
            return None
        found = ShortEvolution(unitary)
        return found if found.distance < _LONGEST else None

    def on_line(
        self, fewer_than: int, rng: np.random.Generator, advance: Callable[[], object]
    ) -> Gates | None:
        """Return a circuit for a line with fewer than so many CX gates, if one is found."""
        empty = Template(wall([], []), np.zeros((0, 2, 2), complex))
        for length, steps in _WALLS[self.qubits]:
            halves = self.random_halves(length // 2, rng)
            if length < fewer_than and (found := self.solve(halves, empty, steps, advance)):
                return found
        return None

    def random_halves(self, length: int, rng: np.random.Generator) -> Iterator[Template]:
        """Yield random walls of this length on a line, without end."""
        lows = itertools.cycle([*range(0, self.qubits - 1, 2), *range(1, self.qubits - 1, 2)])
        steps = wall(
            [(low, low + 1) for low in itertools.islice(lows, length)], [FREE] * self.qubits
        )
        while True:
            yield Template(steps, random_blocks(len(steps), rng))

    def solve(
        self, halves: Iterator[Template], core: Template, steps: int, advance: Callable[[], object]
    ) -> Gates | None:
        """Fit mirrored circuits until one is a solution, or so many steps have been taken.

        Args:
            halves: The walls to start from, each of which is followed by its inverse.
            core: A circuit for the identity, to go between the two.
            steps: The budget for all the fits.
            advance: Is called after each fit.
        """
        problem = Problem(adjoint(self.rest), SCALAR)
        while steps > 0:
            half = next(halves)
            found, taken = fit_mirrored(
                problem, Mirrored(half, core, half), min(steps, _LONGEST_FIT)
            )
            advance()
            if found is not None:
                return self._gates(found.template())
            steps -= taken
        return None

    def _gates(self, template: Template) -> Gates:
        """Return the gates of a solution and of the fields, with the unitary's global phase."""
        identity = np.eye(2, dtype=complex)
        waiting, pairs, blocks = [identity] * self.qubits, [], []
        for step, block in zip(template.steps.tolist(), template.blocks, strict=True):
            qubit, partner = step[:ACTION]
            if step[ACTION] == APPLY_CZ:
                pairs.append((qubit, partner))
                blocks += [waiting[qubit], waiting[partner], identity]
                waiting[qubit] = waiting[partner] = identity
            else:
                waiting[qubit] = block @ waiting[qubit]
        blocks += [field @ last for field, last in zip(self._fields, waiting, strict=True)]
        merged = Template(wall(pairs, [FREE] * self.qubits), np.array(blocks))
        gates = template_gates(merged, self.qubits)
        return Gates(gates.table, -float(np.angle(np.trace(gates.apply(adjoint(self._unitary))))))


def partial_trace(matrix: Array, low: int, size: int) -> Array:
    """Return the partial trace that leaves a matrix of this size, on the qubits from ``low`` on."""
    above, below = (len(matrix) >> low) // size, 1 << low
    return np.einsum("aibajb->ij", matrix.reshape(above, size, below, above, size, below))
