"""The shallowest circuit for an evolution, among all the methods that apply to its Hamiltonian."""

import math
from collections.abc import Callable

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.exceptions import SynthesisError
from qiskit_flagsynth.runtime.job import progress_bar
from qiskit_flagsynth.runtime.numerics import numerics
from qiskit_flagsynth.runtime.workers import Workers
from qiskit_flagsynth.synthesis.evolution.candidates import (
    LEAST_DISTANCE,
    EvolutionSelection,
    distance_for,
    fidelity_at,
)
from qiskit_flagsynth.synthesis.evolution.chains import Chain, find_chain, renumbered
from qiskit_flagsynth.synthesis.evolution.commutators import CommutatorBound
from qiskit_flagsynth.synthesis.evolution.compression import MAX_LAYERS, Compression
from qiskit_flagsynth.synthesis.evolution.emission import rotation_gates
from qiskit_flagsynth.synthesis.evolution.fermions import as_free_fermions, fermion_gates
from qiskit_flagsynth.synthesis.evolution.formulas import (
    MAX_ROTATIONS,
    SCHEMES,
    FormulaSearch,
    Measure,
    best_network,
)
from qiskit_flagsynth.synthesis.evolution.groups import groupings
from qiskit_flagsynth.synthesis.evolution.matrices import exact_depth, exact_gates, offer_searched
from qiskit_flagsynth.synthesis.evolution.sampling import StateSample, can_sample
from qiskit_flagsynth.synthesis.evolution.step_errors import StepMeasure
from qiskit_flagsynth.synthesis.evolution.terms import Exponent, Term
from qiskit_flagsynth.synthesis.matrices.tradeoff import Approximation

# On more qubits than this a formula is slow to measure, so only splittings with at most so many
# times the fewest groups are tried. Those with more are far deeper.
_QUICKLY_MEASURED, _MORE_GROUPS = 16, 2
# A wall reaches all the way round a shorter ring, so unrolling it gives a poor model to fit to.
_SHORTEST_RING = 6


def evolution_gates(
    exponent: Exponent,
    fidelity: float | None,
    max_depth: int | None,
    workers: Workers,
    progress: bool,
) -> Approximation:
    """Return the shallowest circuit found that reaches a fidelity, or the closest within a depth.

    Raises:
        SynthesisError: If no circuit within the limits reaches the fidelity.
    """
    if not exponent.terms:
        return Approximation(Gates(phase=-exponent.constant), 1.0)
    order, chain = find_chain(exponent.terms)
    goal = LEAST_DISTANCE if fidelity is None else distance_for(fidelity)
    selection = EvolutionSelection(goal, math.inf if max_depth is None else max_depth)
    with numerics(0, one_thread=True):
        _Search(renumbered(exponent.terms, order), len(order), chain, selection).run(
            workers, progress
        )
    reached = fidelity_at(
        selection.distance if selection.is_met else min(selection.distance, selection.missed)
    )
    if selection.best is None or (fidelity is not None and not selection.is_met):
        limit = (
            f"of up to {MAX_ROTATIONS} rotations" if max_depth is None else f"within {max_depth=}"
        )
        raise SynthesisError(
            f"No circuit {limit} reaches {fidelity=}. The best fidelity reached is {reached:.12g}."
        )
    gates = selection.best.gates.on(order)
    gates.phase -= exponent.constant
    return Approximation(gates, reached)


class _Search:
    """Offers the circuits of each method to ``selection``. The terms act on every qubit."""

    def __init__(
        self, terms: list[Term], qubits: int, chain: Chain | None, selection: EvolutionSelection
    ) -> None:
        self._terms, self._qubits, self._chain, self._selection = terms, qubits, chain, selection
        self._on_chain, self._splittings = chain is not None, groupings(terms, qubits)

    def run(self, workers: Workers, progress: bool) -> None:
        """Try the methods, starting with those that are quick."""
        terms, qubits, selection = self._terms, self._qubits, self._selection
        # Leaving out the couplings moves the evolution by at most their norm.
        fields = exact_gates([term for term in terms if len(term.qubits) == 1], qubits, line=False)
        selection.offer(fields, math.hypot(*(t.coefficient for t in terms if len(t.qubits) > 1)))
        for groups in self._splittings:
            if len(groups) == 1:  # All the terms commute.
                network = best_network(groups, self._on_chain)
                selection.offer(rotation_gates(groups[0], qubits, network), 0.0)
        is_exact = selection.distance == 0
        # Whatever the time, a closed form has a known depth, which the searches have to beat.
        closed_depth, closed_form = self._closed_form()
        if closed_depth <= min(selection.max_depth, MAX_ROTATIONS):
            selection.reserve = closed_depth
        if not selection.goal and not selection.is_met and selection.max_depth == math.inf:
            raise SynthesisError(
                "No exact circuit is known for this Hamiltonian. Ask for a lower fidelity."
            )
        needs_search = not is_exact and (selection.goal or not selection.is_met)
        if needs_search and (selection.useful_depth or not selection.is_met):
            self._approximate(fields, workers, progress)
        if selection.reserve == selection.useful_depth < math.inf:
            selection.offer(closed_form(), 0.0)
        selection.reserve = math.inf
        if needs_search:
            offer_searched(terms, qubits, self._on_chain, selection)

    def _closed_form(self) -> tuple[float, Callable[[], Gates]]:
        """Return the most layers of an exact circuit, or infinity, and a function to build it."""
        terms, qubits, chain = self._terms, self._qubits, self._chain
        depth = exact_depth(terms, qubits)
        is_open = chain is not None and not chain.closed
        if is_open and 2 * qubits < depth and (fermions := as_free_fermions(terms, qubits)):
            return 2 * qubits, lambda: fermion_gates(fermions)
        return depth, lambda: exact_gates(terms, qubits, self._on_chain)

    def _approximate(self, fields: Gates, workers: Workers, progress: bool) -> None:
        """Offer product formulas and fitted walls, and the fields alone as they are measured."""
        terms, qubits, chain, selection = self._terms, self._qubits, self._chain, self._selection
        sample = StateSample(terms, qubits) if can_sample(terms, qubits, self._on_chain) else None
        measure: Measure = sample or CommutatorBound(qubits)
        splittings = self._splittings
        if sample is not None:
            selection.offer(*sample.aligned(fields))
        elif chain is not None:
            measure = StepMeasure(terms, chain, selection.goal)
        if qubits > _QUICKLY_MEASURED:
            splittings = [s for s in splittings if len(s) <= _MORE_GROUPS * len(splittings[0])]
        trials = len(splittings) * len(SCHEMES) + MAX_LAYERS * self._on_chain
        with progress_bar(trials, "trial", asked=progress, slow=True) as advance:
            FormulaSearch(qubits, self._on_chain, measure, selection).run(splittings, advance)
            if chain is not None and (not chain.closed or qubits >= _SHORTEST_RING):
                Compression(terms, chain, sample, selection, workers).run(advance)
