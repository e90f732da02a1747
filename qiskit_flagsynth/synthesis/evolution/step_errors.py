"""Measuring a product formula on a long chain, by comparing one step with the evolution as MPOs.

The distances of the steps add up at worst. This is several times tighter than `commutators` at
order 4, where the leading commutators nearly cancel.
"""

import contextlib
import math
from collections.abc import Sequence

from qiskit_flagsynth.linalg.tolerances import MPO_RESOLUTION
from qiskit_flagsynth.synthesis.evolution.chains import Chain
from qiskit_flagsynth.synthesis.evolution.commutators import CommutatorBound
from qiskit_flagsynth.synthesis.evolution.groups import Formula
from qiskit_flagsynth.synthesis.evolution.mpo import (
    PRECISION,
    Layer,
    Reference,
    TooEntangledError,
    distance_between,
    evolution_mpo,
    product_mpo,
)
from qiskit_flagsynth.synthesis.evolution.schemes import stages
from qiskit_flagsynth.synthesis.evolution.terms import Term, local_matrix

# A ring is unrolled with this many sites twice, for each site of a term's range. A step's error is
# a sum of shorter Pauli strings, so the open chain has every one of them, and more.
_OVERLAP = 10
# A step of greater `Chain.strength` is far from the evolution, and its MPO is large.
_STRONGEST_STEP = 1.5
# A short evolution that misses the goal by less than this factor is measured as a whole, in which
# the errors of its steps partly cancel.
_NEAR_MISS = 1.5
# The first, quick comparison is made to this tolerance.
_FIRST_TOLERANCE = 2e-3


class StepMeasure:
    """Measures product formulas for one chain or ring. A distance below ``goal`` may be rough."""

    def __init__(self, terms: Sequence[Term], chain: Chain, goal: float) -> None:
        self._terms, self._chain, self._goal = terms, chain, goal
        self._sites = chain.sites + chain.closed * _OVERLAP * chain.term_range(terms)
        self._bound = CommutatorBound(chain.sites)
        self._measured: dict[Formula, float] = {}
        self._references: dict[tuple[int, float], Reference] = {}

    def distance(self, formula: Formula) -> float:
        """Return a bound on the distance of a product formula."""
        if formula not in self._measured:
            found, is_resolved = math.inf, self._goal > 4 * MPO_RESOLUTION * formula.steps
            strength = self._chain.strength(self._terms)
            with contextlib.suppress(TooEntangledError):
                if strength <= _STRONGEST_STEP * formula.steps:
                    found = formula.steps * self._slice_distance(formula, formula.steps)
                is_near_miss = self._goal < found < _NEAR_MISS * self._goal
                if is_near_miss and formula.steps > 1 and strength <= _STRONGEST_STEP:
                    found = min(found, self._slice_distance(formula, 1))
            if found > self._goal and (found == math.inf or not is_resolved):
                found = min(found, self._bound.distance(formula))
            self._measured[formula] = found
        return self._measured[formula]

    estimate = distance

    def _slice_distance(self, formula: Formula, slices: int) -> float:
        """Return a bound on the distance of one of so many equal slices of a formula."""
        groups, scheme, steps = formula
        parts = [self._layers(group) for group in groups]
        layers = [
            (layer, share / slices)
            for part, share in stages(scheme, len(groups), steps // slices)
            for layer in parts[part]
        ]
        finest, tolerance = max(PRECISION * self._goal / slices, MPO_RESOLUTION), _FIRST_TOLERANCE
        while True:
            tolerance = max(tolerance, finest)
            step = product_mpo(layers, self._sites, tolerance)
            found = distance_between(step, self._reference(slices, tolerance))
            if tolerance <= max(finest, PRECISION * found) or found * slices <= self._goal:
                return found
            tolerance *= PRECISION

    def _reference(self, slices: int, tolerance: float) -> Reference:
        if (slices, tolerance) not in self._references:
            terms = self._chain.cut_out(self._terms, 0, self._sites)
            terms = [term.scaled(1 / slices) for term in terms]
            self._references[slices, tolerance] = evolution_mpo(terms, self._sites, tolerance)
        return self._references[slices, tolerance]

    def _layers(self, group: Sequence[Term]) -> list[Layer]:
        """Return a group of commuting terms as layers of disjoint gates."""
        width, starting = self._chain.term_range(group) + 1, dict[int, list[Term]]()
        for term in self._chain.cut_out(group, 0, self._sites):
            starting.setdefault(min(term.qubits[0], self._sites - width), []).append(term)
        layers: dict[int, Layer] = {}
        for first in sorted(starting):
            generator = local_matrix(starting[first], range(first, first + width))
            layers.setdefault(first % width, []).append((first, generator))
        return list(layers.values())
