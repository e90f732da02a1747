"""The gates of a unitary or an isometry, when accuracy may be traded for fewer of them."""

from dataclasses import replace
from typing import NamedTuple

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.limits import Tradeoff
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_isometry
from qiskit_flagsynth.synthesis.search.approximate import ApproximateSearch
from qiskit_flagsynth.synthesis.search.blocks import approximate_by_blocks
from qiskit_flagsynth.synthesis.search.shortest import MAX_SEARCHED_QUBITS, search_budget, work_for
from qiskit_flagsynth.synthesis.search.signs import may_be_short
from qiskit_flagsynth.synthesis.search.targets import measured_fidelity

# Each sequence of candidates gets this many times the work of an exact search, and at least the
# work of one at this effort.
_WORK_FACTOR, _LEAST_EFFORT = 2.5, 0.25
# Deleting from blocks never shortens a circuit by this factor at a useful fidelity.
_MUCH_SHORTER = 8
# Short circuits are fitted to a whole target on up to this many qubits.
_LARGEST_FITTED = 6


class Approximation(NamedTuple):
    """A circuit, and its fidelity as measured."""

    gates: Gates
    fidelity: float


def approximate_matrix(target: Array, tradeoff: Tradeoff, options: Options) -> Approximation:
    """Return the best circuit found for a checked unitary or isometry."""
    if not options.named:
        options = replace(options, method="auto")
    exact, qubits = decompose_isometry(target, options), qubit_count(len(target))
    count = exact.cost[0]
    if not count or tradeoff.fidelity == 1 or count <= (tradeoff.max_cx or 0):
        return Approximation(exact, 1.0)
    effort = replace(options, effort=max(options.effort, _LEAST_EFFORT))
    work, found = _WORK_FACTOR * work_for(target, effort), []
    with search_budget(work, options) as budget:
        if qubits <= _LARGEST_FITTED:
            search = ApproximateSearch(target, exact, tradeoff, budget, options.seed)
            found.append(search.run(is_structured=may_be_short(target), line=options.line))
        if qubits > MAX_SEARCHED_QUBITS and not (
            found and _is_unbeatable(found[0], count, tradeoff)
        ):
            own = budget.overdraft(work)  # What is left of the budget depends on the limit.
            found.append(approximate_by_blocks(target, exact, tradeoff, own, options.seed))
        measured = [
            Approximation(gates, 1.0 if gates is exact else measured_fidelity(gates, target))
            for gates in found
        ]
    return min(
        [*measured, Approximation(exact, 1.0)],
        key=lambda one: tradeoff.rank(one.gates.cost[0], one.fidelity, margin=0),
    )


def _is_unbeatable(gates: Gates, exact_count: int, tradeoff: Tradeoff) -> bool:
    """Tell whether a fit of the whole is so short that deleting from blocks could not beat it."""
    return _MUCH_SHORTER * (tradeoff.max_cx or gates.cost[0]) < exact_count
