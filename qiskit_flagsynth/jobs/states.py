"""Choose among the constructions for a checked state or MPS, exact or approximate.

A state can be built site by site, from its Schmidt form, by merging sparse amplitudes, or by
peeling off one qubit at a time; `decompositions.states` has each method. A *chain* is the list of
an MPS's tensors. See docs/mps.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qiskit_flagsynth.decompositions.costs import mps_cost
from qiskit_flagsynth.decompositions.real.mps import real_mps_gates
from qiskit_flagsynth.decompositions.real.multiplexed_ry import real_isometry_gates
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.approximate import (
    Limit,
    approximately_peeled,
    schedule,
)
from qiskit_flagsynth.decompositions.states.dense import state_gates
from qiskit_flagsynth.decompositions.states.mps import mps_gates, register_sizes
from qiskit_flagsynth.decompositions.states.peeling import exactly_peeled, is_solvable
from qiskit_flagsynth.decompositions.states.sparse import Sparse, sparse_gates
from qiskit_flagsynth.inputs.arguments import integer
from qiskit_flagsynth.inputs.arrays import MAX_ENTRIES
from qiskit_flagsynth.inputs.mps import read_chain
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.inputs.states import MAX_SPARSE_ENTRIES, State, state_qubits
from qiskit_flagsynth.jobs.job import cheapest_routed, job, progress_bar, variants
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.chain import CanonicalMPS, canonical, from_vector
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE, ROUNDING
from qiskit_flagsynth.numerics import numerics
from qiskit_flagsynth.tables.gates import Gates, cheapest

# Up to this many qubits, one brick wall for the whole state is quick and may beat peeling.
_WHOLE_WALL = 6
_LONGEST_ROUTED = 24
# A state is sparse if at most one amplitude in this many is not zero.
_SPARSE = 4
# A sparse state is treated as a dense vector up to this many qubits. On a line it is also tried as
# an MPS, up to this many amplitudes.
_ALWAYS_DENSE, _LARGEST_PEELED_SPARSE = 12, 32
# The size announced for a fit: large enough to compile the kernels, and to solve exact sites with
# four-qubit blocks.
_FIT_WORK = 4**8


def checked_chain(
    tensors: Any,
    shape: str,
    max_bond: int | None,
    max_gates: int,
    max_entries: int,
    options: Options,
    limit: Limit | None,
) -> CanonicalMPS:
    """Return the canonical form of a user's MPS, or raise if it or its circuit is too large."""

    def count_gates(registers: Sequence[int]) -> int:
        if limit is not None and limit.amount:  # A fit acts on few qubits at any bond.
            registers = [min(register, 3) for register in registers]
        cost = mps_cost(registers, options.method_for(max(registers)))
        return cost.cx + cost.rotations

    if limit is not None and max_bond is not None:  # The limit alone then decides what is lost.
        integer(max_bond, "max_bond", 1)
        max_bond = None
    return read_chain(
        tensors,
        shape,
        max_bond,
        max_gates,
        count_gates,
        real=options.method == "real",
        max_entries=max_entries,
    )


def decompose_state(state: State, options: Options) -> Gates:
    """Return the gates of a checked state."""
    qubits = state_qubits(state)
    if isinstance(state, list):
        return decompose_chain(state, options)
    if isinstance(state, Sparse):
        if qubits > _ALWAYS_DENSE and len(state.bits) * _SPARSE < 1 << qubits:
            return _sparse_state(state, options)
        state = state.dense()
    vector, sparse = state, np.count_nonzero(np.abs(state) > NEGLIGIBLE)

    def build(recipe: Recipe) -> Gates:
        return (
            real_isometry_gates(vector[:, None])
            if recipe.method.real
            else state_gates(vector, recipe)
        )

    gates = _best(build, lambda: as_chain(vector), options, 1 << qubits // 2, 2 * len(vector))
    worth_merging = sparse * _SPARSE <= len(vector) and sparse - 1 < gates.cost[0]
    if worth_merging and sparse * qubits <= MAX_SPARSE_ENTRIES // 10 and options.method != "real":
        return cheapest([gates, _sparse_state(Sparse.of(vector), options)])
    return gates


def _sparse_state(state: Sparse, options: Options) -> Gates:
    with job(options, len(state.bits), state.bits.size) as recipe:
        found = [sparse_gates(state, recipe)]
        if recipe.line and len(state.bits) <= _LARGEST_PEELED_SPARSE:
            found.append(exactly_peeled(as_chain(state), recipe))
        return cheapest_routed(((gates, None) for gates in found), recipe)[0]


def as_chain(state: State) -> list[Array]:
    """Return a state's canonical chain."""
    if isinstance(state, list):
        return state
    if isinstance(state, Sparse) and state.bits.size * len(state.bits) < 1 << state_qubits(state):
        return canonical(state.chain()).tensors
    return canonical(from_vector(state.dense() if isinstance(state, Sparse) else state)).tensors


def check_approximable(state: State) -> None:
    """Refuse a sparse state whose chain would not fit in memory."""
    if isinstance(state, Sparse):
        entries = min(state.bits.size * len(state.bits), 1 << state_qubits(state))
        if entries > MAX_ENTRIES:
            raise ValueError(
                f"With fidelity or max_cx the state becomes an MPS of {entries} entries, above the "
                f"limit of {MAX_ENTRIES}. Drop its smallest amplitudes."
            )


def decompose_chain(tensors: Sequence[Array], options: Options) -> Gates:
    """Return the gates of a canonical chain."""
    registers = register_sizes(tensors)
    rotations = mps_cost(registers, options.method_for(max(registers))).rotations

    def build(recipe: Recipe) -> Gates:
        return (real_mps_gates if recipe.method.real else mps_gates)(tensors, recipe)

    return _best(build, lambda: tensors, options, 1 << max(registers), rotations)


def _best(
    build: Callable[[Recipe], Gates],
    chain: Callable[[], Sequence[Array]],
    options: Options,
    size: int,
    entries: int,
) -> Gates:
    """Return the cheapest of the method's variants and, for ``auto`` or a line, of peeling."""
    with job(options, size, entries) as recipe:
        recipes, found = variants(recipe, size), []
        if (recipe.method.auto or recipe.line) and not recipe.method.real:
            tensors = chain()
            solvable = is_solvable(tensors, recipe)
            if solvable or recipe.line:
                found.append(exactly_peeled(tensors, recipe))
            if solvable and len(tensors) > _WHOLE_WALL:
                recipes = recipes[1:]
            if recipe.line and not solvable:  # Peeling has already run the solver.
                recipes = recipes[-1:]
            # The site-by-site circuit keeps a bond on the last qubits, so routing it takes gates in
            # proportion to the length for every site.
            if recipe.line and len(tensors) > _LONGEST_ROUTED:
                recipes = []
        found += [build(variant) for variant in recipes]
        return cheapest_routed(((gates, None) for gates in found), recipe)[0]


def approximate_state(state: State, limit: Limit, options: Options) -> tuple[Gates, float]:
    """Return a circuit for a line that meets the limit, and the fidelity that it reaches."""
    with numerics(0, one_thread=True):
        tensors = as_chain(state)
    quiet = Options("auto", options.seed, options.block_qubits, "line")
    steps = sum(schedule(len(tensors)))
    with (
        job(quiet, max(map(len, tensors)), _FIT_WORK, bar=False) as recipe,
        progress_bar(steps, "site", asked=options.progress, slow=True) as advance,
    ):
        peeled = approximately_peeled(tensors, limit, replace(recipe, advance=advance))
    # An exact circuit's loss is rounding noise, which must not take it below a fidelity of 1.
    return peeled.gates, 1.0 if peeled.fidelity > 1 - ROUNDING * len(tensors) else peeled.fidelity
