"""Choose among the methods that prepare a state to a fidelity, or within a count or a depth.

Each method suits another kind of state, and is very poor outside it:

- peeling (`decompositions.states.approximate`) suits ground states of chains;
- brickwork (`approximation.brickwork`) suits small depths and the results of time evolutions;
- the largest amplitudes suit sparse states, and removing symmetries suits molecules;
- the exact circuit, also of the truncated state, suits high fidelities and generic states.

They all enter one `Contest`. The Schmidt values tell which is likely to win, so that one runs
first, and its count then rules the others out or ends them early. See docs/mps.md.
"""

import math
from dataclasses import replace

import numpy as np

from qiskit_flagsynth.approximation.amplitudes import largest_amplitudes, leading
from qiskit_flagsynth.approximation.brickwork import offer_brickwork
from qiskit_flagsynth.approximation.contest import Contest, Prepared
from qiskit_flagsynth.approximation.emission import cx_depth
from qiskit_flagsynth.approximation.simulation import Origin
from qiskit_flagsynth.approximation.spectra import (
    needed_bonds,
    needed_parameters,
    parameter_count,
    schmidt_weights,
    truncated,
)
from qiskit_flagsynth.approximation.symmetries import MOST_REORDERED, moved_along_line, simplified
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.approximate import (
    Limit,
    approximately_peeled,
    schedule,
)
from qiskit_flagsynth.decompositions.states.sparse import Sparse
from qiskit_flagsynth.exceptions import SynthesisError
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.inputs.states import MAX_SPARSE_ENTRIES, State, state_qubits
from qiskit_flagsynth.jobs.job import job, progress_bar, routed
from qiskit_flagsynth.jobs.states import as_chain, chain_fits, exact_within
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.chain import overlap
from qiskit_flagsynth.linalg.tolerances import ASYMMETRIC_WEIGHT, FIDELITY_MARGIN
from qiskit_flagsynth.numerics import numerics
from qiskit_flagsynth.tables.gates import Gates, in_sequence

#: The size announced for a fit: large enough to compile the kernels, and to solve exact sites with
#: four-qubit blocks.
FIT_WORK = 4**8
#: Peeling's windows hold bonds up to this.
WIDEST_PEELED = 16

# Peeling takes at least this many CX gates for each parameter of the truncated chain, if those are
# few and if they are many.
_PEELED_CX = (0.1, 0.2)
#: Peeling runs before brickwork if the truncated chain has at most this many parameters a site.
FEW_PARAMETERS = 40
# A staircase of peeled gates has about this many for each layer.
_PEELED_WIDTH = 2.2
_DEPTH_ATTEMPTS = 3
# On a line, reordering has to divide the parameters of the truncated chain by this. With no
# fidelity given, they are counted at this loss.
_SIMPLER, _TYPICAL_LOSS = 3, 0.01
# Amplitudes that break a symmetry are ignored up to this share of the allowed loss.
_ASYMMETRIC_SHARE = 0.05


def approximate_state(
    state: State, limit: Limit, options: Options, origin: Origin | None = None
) -> Prepared:
    """Return the best circuit found within the limit. ``origin`` is the circuit given, if any.

    Raises:
        SynthesisError: If no circuit within ``max_depth`` reaches the fidelity.
    """
    qubits = state_qubits(state)
    on_a_line = Options("auto", options.seed, options.block_qubits, "line", options.effort)
    exact = replace(on_a_line, connectivity="all") if limit.all_pairs else on_a_line
    inner = limit
    if origin is not None and limit.fidelity is not None:
        inner = limit._replace(fidelity=origin.fidelity_needed(limit.fidelity))
    contest, given = Contest(inner, qubits), None
    steps = sum(schedule(qubits)) + 3 * qubits
    with (
        job(on_a_line, 1, FIT_WORK, bar=False) as recipe,
        numerics(0, one_thread=True),
        progress_bar(steps, "step", asked=options.progress, slow=True) as advance,
    ):
        if origin is not None:
            given = origin.gates if limit.all_pairs else routed(origin.gates, recipe)
            contest.offer(given, 1.0)
        _search(contest, state, exact, replace(recipe, advance=advance), simplify=True)
    gates, fidelity = contest.best
    if origin is not None and gates is not given:
        fidelity = origin.fidelity_left(fidelity)
    if limit.fidelity is not None and not contest.is_met:
        raise SynthesisError(
            f"No circuit within max_depth={limit.max_depth} reaches fidelity={limit.fidelity}. "
            f"The best fidelity reached is {fidelity:.6g}."
        )
    return Prepared(gates, max(fidelity, limit.fidelity or 0.0))


def _search(
    contest: Contest, state: State, exact: Options, recipe: Recipe, *, simplify: bool
) -> None:
    """Enter every method that can win. ``exact`` has the options for exact circuits."""
    limit = contest.limit
    chain = as_chain(state) if chain_fits(state) else None
    _offer_amplitudes(contest, state, 1, exact)
    if contest.is_met and not contest.most_cx:
        return
    # A quick exact circuit spares the fits from searching beyond its count.
    is_exact_done = _offer_exact(contest, state, chain, 0, exact)
    if limit.fidelity is None and not contest.is_met and not is_exact_done:
        is_exact_done = _offer_exact(contest, state, chain, contest.most_cx / 2, exact)
    if contest.is_met and (limit.fidelity is None or not contest.most_cx):
        return
    is_simplified = simplify and _offer_simplified(contest, state, chain, exact, recipe)
    # No fit is exact, but one within the depth is still needed for the error message.
    if chain is not None and (contest.most_loss or (limit.max_depth and not contest.is_met)):
        _offer_fits(contest, chain, recipe if not is_simplified else _quiet(recipe))
        if limit.fidelity is not None:
            _offer_truncated(contest, chain, exact)
    _offer_sparse(contest, state, exact)
    if not is_exact_done:
        _offer_exact(contest, state, chain, contest.most_cx, exact)


def _planned_loss(limit: Limit) -> float:
    return _TYPICAL_LOSS if limit.fidelity is None else limit.amount


def _quiet(recipe: Recipe) -> Recipe:
    return replace(recipe, advance=Recipe.advance)


def _offer_exact(
    contest: Contest, state: State, chain: list[Array] | None, most_cx: float, options: Options
) -> bool:
    gates = exact_within(state, chain, most_cx, options)
    if gates is not None:
        contest.offer(gates, 1.0)
    return gates is not None


def _offer_fits(contest: Contest, chain: list[Array], recipe: Recipe) -> None:
    """Enter peeling and brickwork, the likelier winner first."""
    limit, qubits = contest.limit, len(chain)
    parameters = needed_parameters(chain, _planned_loss(limit))
    has_room = limit.max_depth is None or limit.max_depth >= qubits
    peels_first = has_room and parameters <= FEW_PARAMETERS * qubits
    if limit.fidelity is not None and limit.max_depth is None:
        contest.expected_cx = parameters  # About what the truncated chain takes exactly.
    if peels_first:
        _offer_peeled(contest, chain, recipe)
    if qubits > 1:
        rng = np.random.default_rng(recipe.seed)
        offer_brickwork(contest, chain, rng, lambda shapes: recipe.advance(shapes * qubits))
    if not peels_first:
        _offer_peeled(contest, chain, recipe)
    contest.expected_cx = math.inf


def _offer_peeled(contest: Contest, chain: list[Array], recipe: Recipe) -> None:
    limit, weights = contest.limit, schmidt_weights(chain)
    most_cx: float = contest.most_cx
    if limit.max_depth is not None:
        if 2 * limit.max_depth < len(chain):  # A staircase would not reach the ends.
            return
        most_cx = min(most_cx, _PEELED_WIDTH * limit.max_depth)
    is_too_wide = max(bond[WIDEST_PEELED:].sum() for bond in weights) > contest.most_loss
    parameters = needed_parameters(chain, contest.most_loss)
    least_cx = _PEELED_CX[parameters > FEW_PARAMETERS * len(chain)] * parameters
    if is_too_wide or least_cx > most_cx + len(chain):
        return
    if limit.fidelity is not None:
        if limit.amount and (peeled := approximately_peeled(chain, limit, recipe, most_cx)):
            contest.offer(peeled.gates, peeled.fidelity)
        if contest.is_met or limit.max_depth is None:
            return
    for _ in range(_DEPTH_ATTEMPTS):
        peeled = approximately_peeled(chain, Limit(None, int(most_cx)), recipe)
        if peeled is None:
            return
        contest.offer(peeled.gates, peeled.fidelity)
        depth = cx_depth(peeled.gates)
        if limit.max_depth is None or depth <= limit.max_depth:
            return
        if peeled.fidelity < contest.best.fidelity:  # Fewer gates would do no better.
            return
        most_cx = peeled.gates.cost[0] * limit.max_depth / (depth + 1)


def _offer_truncated(contest: Contest, chain: list[Array], options: Options) -> None:
    """Enter the exact circuit of the chain with the smallest bonds that keep the fidelity."""
    bonds = needed_bonds(schmidt_weights(chain), -math.expm1(-contest.most_loss))
    if parameter_count(bonds) >= parameter_count([*map(len, chain), 1]):
        return
    if parameter_count(bonds) / 4 <= contest.most_cx:
        shorter = truncated(chain, bonds)
        if (gates := exact_within(shorter, shorter, contest.most_cx, options)) is not None:
            inner = overlap(chain, shorter)
            gates.phase -= float(np.angle(inner))
            contest.offer(gates, abs(inner) ** 2)


def _offer_sparse(contest: Contest, state: State, options: Options) -> None:
    """Enter the fewest amplitudes that reach the fidelity, or the most that fit the limit."""
    # Merging two amplitudes takes at least one CX, unless the state is a product.
    most = int(min(contest.most_cx + 2, MAX_SPARSE_ENTRIES // state_qubits(state)))
    if isinstance(state, Sparse) and contest.most_cx == math.inf:
        most = len(state.bits)
    ordered = largest_amplitudes(state, most)
    weights = np.cumsum(np.abs(ordered.amplitudes) ** 2)
    low = int(np.searchsorted(weights, math.exp(-contest.most_loss))) + 1
    high = min(low, len(weights)) if contest.limit.fidelity is not None else len(weights)
    count = low
    while low <= high:  # Bisect, from the low end, where failing is quickest.
        before = contest.best
        _offer_amplitudes(contest, ordered, count, options)
        low, high = (low, count - 1) if contest.best is before else (count + 1, high)
        count = min((low + high + 1) // 2, 2 * low)


def _offer_amplitudes(contest: Contest, state: State, count: int, options: Options) -> None:
    ordered = largest_amplitudes(state, count)
    if not len(ordered.bits):  # A long chain's amplitudes may all be negligible.
        return
    sparse = leading(ordered, count)
    if (gates := exact_within(sparse, None, contest.most_cx, options)) is not None:
        contest.offer(gates, float(np.linalg.norm(ordered.amplitudes) ** 2))


def _offer_simplified(
    contest: Contest, state: State, chain: list[Array] | None, exact: Options, recipe: Recipe
) -> bool:
    """Enter a circuit for the state without its symmetries and with its qubits reordered.

    Returns whether that was worth trying.
    """
    limit, qubits = contest.limit, state_qubits(state)
    loss = _planned_loss(limit)
    parameters = math.inf if chain is None else needed_parameters(chain, loss)
    # On a line, the qubits have to be swapped back, which pays only if the state is far simpler.
    if not limit.all_pairs and (parameters <= FEW_PARAMETERS * qubits or limit.max_depth):
        return False
    if isinstance(state, list) and qubits > MOST_REORDERED:
        return False
    ignored = ASYMMETRIC_WEIGHT if limit.fidelity is None else _ASYMMETRIC_SHARE * loss
    spare_depth = math.inf if limit.max_depth is None else limit.max_depth / 2
    small = simplified(state, ignored, contest.most_cx, spare_depth)
    if small is None or small.qubits == list(range(qubits)):
        return False
    vector, ending = small.state.dense(), small.gates

    def placed(gates: Gates) -> Gates:
        if limit.all_pairs:
            return in_sequence(gates.on(small.qubits), ending)
        return in_sequence(moved_along_line(gates, small.qubits, qubits), ending)

    left = needed_parameters(as_chain(vector), loss)
    if limit.all_pairs:
        # Only reordered, and no simpler: the same long search would run twice.
        if len(small.qubits) == qubits and left >= max(parameters, FEW_PARAMETERS * qubits):
            return False
    else:
        if _SIMPLER * left > parameters:
            return False
        ending = routed(ending, recipe)
    extra = placed(Gates())
    if extra.cost[0] > contest.most_cx:
        return False
    inner = Contest(
        Limit(
            limit.fidelity and min(limit.fidelity / small.weight + FIDELITY_MARGIN, 1.0),
            None if limit.max_cx is None else limit.max_cx - extra.cost[0],
            None if limit.max_depth is None else limit.max_depth - cx_depth(extra),
        ),
        len(small.qubits),
    )
    _search(inner, vector, exact, recipe, simplify=False)
    contest.offer(placed(inner.best.gates), inner.best.fidelity * small.weight)
    return True
