"""The gates of checked states and chains: exact, or to a limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qiskit_flagsynth.decompositions.costs import mps_cost
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.approximate import (
    Limit,
    approximately_peeled,
    schedule,
)
from qiskit_flagsynth.decompositions.states.dense import state_gates
from qiskit_flagsynth.decompositions.states.mps import mps_gates, register_sizes
from qiskit_flagsynth.decompositions.states.peeling import exactly_peeled, is_solvable
from qiskit_flagsynth.inputs.mps import Chain, read_chain
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.job import best_finished, job, progress_bar, variants
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.chain import canonical, from_vector
from qiskit_flagsynth.tables.gates import Gates

# Up to here one wall for a whole state is quick, and may save a gate on peeling.
_WHOLE_WALL = 6
_LONGEST_ROUTED = 24
# A fit is worth compiling for, and its exact sites are solved with four-qubit leaves.
_FIT_WORK = 4**8


def checked_chain(
    tensors: Any,
    shape: str,
    max_bond: int | None,
    max_gates: int,
    options: Options,
    limit: Limit | None,
) -> Chain:
    """Return the canonical chain, unless its circuit would be too long."""

    def count_gates(registers: Sequence[int]) -> int:
        if limit is not None and limit.amount:  # Its windows are small, whatever the bonds.
            registers = [min(register, 3) for register in registers]
        cost = mps_cost(registers, options.method_for(max(registers)))
        return cost.cx + cost.rotations

    return read_chain(tensors, shape, max_bond, max_gates, count_gates)


def decompose_state(vector: Array, options: Options) -> Gates:
    """Return the gates of a unit vector."""
    qubits = qubit_count(len(vector))

    def chain() -> list[Array]:
        return canonical(from_vector(vector))[0]

    def build(recipe: Recipe) -> Gates:
        return state_gates(vector, recipe)

    return _best(build, chain, options, 1 << qubits // 2, 2 * len(vector))


def decompose_chain(tensors: Sequence[Array], options: Options) -> Gates:
    """Return the gates of a canonical chain."""
    registers = register_sizes(tensors)
    rotations = mps_cost(registers, options.method_for(max(registers))).rotations

    def build(recipe: Recipe) -> Gates:
        return mps_gates(tensors, recipe)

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
        ways, found = variants(recipe, size), []
        if (recipe.method.auto or recipe.line) and not recipe.method.real:
            tensors = chain()
            solvable = is_solvable(tensors, recipe)
            if solvable or recipe.line:
                found.append(exactly_peeled(tensors, recipe))
            if solvable and len(tensors) > _WHOLE_WALL:
                ways = ways[1:]
            # A bond is held at the far end, so routing the others takes gates for every qubit.
            if recipe.line and len(tensors) > _LONGEST_ROUTED:
                ways = []
        found += [build(way) for way in ways]
        return best_finished(((gates, None) for gates in found), recipe)[0]


def approximate_chain(
    tensors: Sequence[Array], limit: Limit, options: Options
) -> tuple[Gates, float]:
    """Return gates on a line within a limit, and their fidelity."""
    quiet = Options("auto", options.seed, options.block_qubits, "line")
    steps = sum(schedule(len(tensors)))
    with (
        job(quiet, max(map(len, tensors)), _FIT_WORK, bar=False) as recipe,
        progress_bar(steps, "site", options.progress, True) as advance,
    ):
        peeled = approximately_peeled(tensors, limit, replace(recipe, advance=advance))
    return peeled.gates, peeled.fidelity
