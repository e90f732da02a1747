"""Approximating the blocks of a circuit by Clifford+T words, in one sweep along each wire.

A Z rotation commutes with CZ, so a block is only needed up to a diagonal, which moves on. That
takes 2·log₂(1/ε) T gates where a table reaches, and else 4·log₂(1/ε), against 6·log₂(1/ε) for two
rotations. But a carried diagonal spoils a block that was exact, so each wire is planned first.

Wires are swept from their end to their start, where a diagonal on ``|0⟩`` is only a phase.
"""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qiskit_flagsynth.clifford_t import words
from qiskit_flagsynth.clifford_t.approximator import Approximator, TCosts, eighth_turn_count
from qiskit_flagsynth.clifford_t.blocks import Block, Blocks, Wire, rz_matrix
from qiskit_flagsynth.clifford_t.rings import exact_word
from qiskit_flagsynth.clifford_t.words import CYCLES, Word
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.tables.rows import TDG, T

# A written word with more T gates is kept, as a double could not tell it from its neighbours.
_LONGEST_RECOGNISED = 24
# The Cliffords before and after an RZ that make it an RY.
_AS_RY = [CYCLES[2]], [CYCLES[1]]


class _Euler(NamedTuple):
    """A block backwards: ``RZ(after) · core · RZ(before)``, with an exact word or an RY as core."""

    before: float
    core: Word | float
    after: float
    #: 1 if the core is diagonal, -1 if it is antidiagonal, and otherwise 0.
    passes: int = 0


class Swept(NamedTuple):
    """Each block's gates and their matrix, the phase they lack, and the sum of their errors."""

    kinds: dict[Block, list[int]]
    matrices: dict[Block, Array]
    phase: float
    error: float

    @property
    def t_count(self) -> int:
        """The number of T gates."""
        return sum(kinds.count(T) for kinds in self.kinds.values())


def _euler(block: Block) -> _Euler:
    matrix = adjoint(block.matrix)
    if (
        block.written is not None
        and block.written.count(T) + block.written.count(TDG) > _LONGEST_RECOGNISED
    ):
        return _Euler(0.0, words.inverse(words.word_of(block.written)), 0.0)
    rotation = words.bloch_rotation(matrix)
    if (word := exact_word(rotation[2])) is not None:
        after, diagonal = (
            _rz_angle(matrix @ adjoint(words.product_of(words.to_gates(word)))),
            abs(matrix[0, 1]) < EXACT,
        )
        return _Euler(0.0, word, after, 1 if diagonal else -1 if abs(matrix[0, 0]) < EXACT else 0)
    if (word := exact_word(rotation[:, 2])) is not None:
        return _Euler(
            _rz_angle(words.product_of(words.to_gates(word)) @ matrix), words.inverse(word), 0.0
        )
    a, b = matrix[:, 0] / np.sqrt(np.linalg.det(matrix))
    both, apart = -cmath.phase(a), cmath.phase(b)
    return _Euler(both - apart, 2 * math.atan2(abs(b), abs(a)), both + apart)


def _rz_angle(matrix: Array) -> float:
    """Return the angle of the RZ that a matrix nearly is."""
    return cmath.phase(matrix[1, 1] * matrix[0, 0].conjugate())


class Sweeper:
    """Plans and sweeps one circuit, at any error for each approximation."""

    def __init__(self, circuit: Blocks) -> None:
        self._circuit = circuit
        self._forms = {
            wire: [_euler(block) for block in wire.blocks[::-1]] for wire in circuit.wires
        }
        #: The most approximations that a sweep could make.
        self.size = max(sum(not form.passes for forms in self._forms.values() for form in forms), 1)

    def predicted(self, epsilon: float) -> tuple[float, int]:
        """Return about how many T gates the approximations take, and how many there are."""
        costs = TCosts.at(max(epsilon, EXACT), self.size)
        plans = [self._plan(wire, epsilon, costs) for wire in self._circuit.wires]
        return sum(plan[0] for plan in plans), sum(plan[1] for plan in plans)

    def _plan(
        self, wire: Wire, epsilon: float, costs: TCosts
    ) -> tuple[float, int, dict[int, bool]]:
        """Return a wire's T count, its approximation count, and which blocks become flags.

        The diagonal that reaches a block is the one that its own gates give, or after a flag any.
        """
        natural, choices_at = 0.0, []
        for index, form in enumerate(self._forms[wire]):
            if form.passes:
                natural = form.passes * (natural + form.before) + form.after
            else:
                inexact = (
                    not isinstance(form.core, list)
                    and eighth_turn_count(form.core, epsilon) is None
                )
                choices_at.append(
                    (index, eighth_turn_count(natural + form.before, epsilon) is None, inexact)
                )
                natural = form.after
        # The best way to the end after rotations and after a flag. Its choices are a linked list.
        last = [not wire.fresh and eighth_turn_count(natural, epsilon) is None, not wire.fresh]
        best: list[tuple[float, int, Any]] = [
            (needed * costs.rotation, int(needed), None) for needed in last
        ]
        for index, needs_rz, inexact in reversed(choices_at):
            flag = best[1][0] + costs.flag, best[1][1] + 1, (index, True, best[1][2])
            by_rotations = [
                (best[0][0] + n * costs.rotation, best[0][1] + n, (index, False, best[0][2]))
                for n in (needs_rz + inexact, 1 + inexact)
            ]
            best = [min(option, flag, key=lambda way: way[0]) for option in by_rotations]
        choices, link = {}, best[0][2]
        while link is not None:
            index, choices[index], link = link
        return best[0][0], best[0][1], choices

    def sweep(
        self,
        epsilon: float,
        approximator: Approximator,
        advance: Callable[[int], object],
        budget: float = math.inf,
    ) -> Swept:
        """Return words within ``epsilon`` each, whose errors add up to at most ``budget``."""
        costs, swept = TCosts.at(max(epsilon, EXACT), self.size), Swept({}, {}, 0.0, 0.0)
        plans = {wire: self._plan(wire, epsilon, costs) for wire in self._circuit.wires}
        phase, error, left = 0.0, 0.0, sum(plan[1] for plan in plans.values())
        for wire, (_, _, flags) in plans.items():
            carried = 0.0
            for index, (block, form) in enumerate(
                zip(wire.blocks[::-1], self._forms[wire], strict=True)
            ):
                # Three approximations may meet in one block, and those after it need their share.
                share = (budget - error) / (3 + left / 2)
                allowed = min(epsilon, share)
                rotation = partial(_rotation, approximator, allowed, min(3 * epsilon, share))
                wanted, ends = (
                    adjoint(block.matrix) @ rz_matrix(carried),
                    index == len(wire.blocks) - 1,
                )
                if flags.get(index):
                    word = approximator.flag(words.bloch_rotation(wanted)[2], allowed, costs.depth)
                else:
                    word = _by_rotations(form, carried, rotation)
                if ends and not wire.fresh:
                    remaining = _rz_angle(wanted @ adjoint(words.product_of(words.to_gates(word))))
                    word = word + rotation(remaining)
                kinds = swept.kinds[block] = words.to_gates(words.inverse(word))
                matrix = swept.matrices[block] = words.product_of(kinds)
                rest = wanted @ matrix
                carried = 0.0 if ends and not wire.fresh else _rz_angle(rest)
                turn = cmath.phase(np.vdot(rz_matrix(carried), rest))
                missed = np.linalg.norm(
                    rest - cmath.exp(1j * turn) * rz_matrix(carried)
                ) / math.sqrt(2)
                phase, error, left = (
                    phase - turn,
                    error + float(missed),
                    max(left - (missed > EXACT), 0),
                )
                advance(int(not form.passes))
            phase += carried / 2
        return swept._replace(phase=math.remainder(phase, math.tau), error=error)


def _rotation(approximator: Approximator, epsilon: float, slack: float, angle: float) -> Word:
    """Return a word for an RZ, ignoring up to ``slack`` of error that earlier words left in it."""
    count = eighth_turn_count(angle, slack)
    return approximator.rotation(angle, epsilon) if count is None else words.eighth_turns(count)


def _by_rotations(form: _Euler, carried: float, rotation: Callable[[float], Word]) -> Word:
    """Return a word for a block and the diagonal before it, but for its own last rotation."""
    if isinstance(form.core, list) and form.passes:
        return form.core
    word = rotation(carried + form.before)
    if isinstance(form.core, list):
        return word + form.core
    return word + _AS_RY[0] + rotation(form.core) + _AS_RY[1]
