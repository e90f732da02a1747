"""The gates of each kind of checked input."""

from qiskit_flagsynth.decompositions.costs import unitary_cost
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.isometry import isometry_gates
from qiskit_flagsynth.decompositions.structure.search import (
    flag_gates,
    multiplexer_gates,
    searched,
    unitary_gates,
)
from qiskit_flagsynth.decompositions.unitary.shannon import append_unitary
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.job import best_finished, finished, job, run, variants
from qiskit_flagsynth.jobs.states import decompose_state
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.tables.gates import Gates, cheapest


def decompose_unitary(unitary: Array, options: Options) -> Gates:
    """Return the gates of a checked unitary."""
    with job(options, len(unitary), unitary.size) as recipe:
        first, structured = searched(unitary, recipe)
        found, qubits = [first], qubit_count(len(unitary))
        # The search has tried the closed form on the whole, and generic input has the known counts.
        if structured or (
            recipe.method.auto and first.cost[0] != unitary_cost(qubits, recipe.method).cx
        ):
            found += [
                unitary_gates(unitary, variant) for variant in variants(recipe, len(unitary))[1:]
            ]
        best = best_finished(((gates, None) for gates in found), recipe)[0]
        return _or_unstructured(best, unitary, recipe) if structured else best


def _or_unstructured(known: Gates, unitary: Array, recipe: Recipe) -> Gates:
    """On a line, a solved wall can beat a structure that routes badly."""
    generic = unitary_cost(qubit_count(len(unitary)), recipe.method).cx
    if not (recipe.line and recipe.method.solved and known.cost[0] > generic):
        return known
    gates = Gates()
    append_unitary(gates, unitary, recipe)
    return cheapest([known, finished(gates, recipe)])


def decompose_flag(unitary: Array, options: Options) -> tuple[Gates, Array]:
    """Return a flag of a checked unitary, and the diagonal that follows it."""
    with job(options, len(unitary), unitary.size) as recipe:
        ways = variants(recipe, len(unitary))
        return best_finished((flag_gates(unitary, way) for way in ways), recipe)


def decompose_isometry(isometry: Array, options: Options) -> Gates:
    """Return the gates of a checked isometry, which may be one column."""
    rows, columns = isometry.shape
    if columns == 1:
        return decompose_state(isometry[:, 0], options)
    return run(isometry_gates, isometry, options, columns, columns * (2 * rows - columns))


def decompose_multiplexer(blocks: Array, options: Options) -> Gates:
    """Return the gates of checked blocks, which may be 1x1."""
    return run(multiplexer_gates, blocks, options, blocks.shape[1], blocks.size)
