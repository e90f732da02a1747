"""Private: small blocks solved numerically, at the lower bounds on CX gates and on rotations.

Each function leaves its circuit untouched if it finds no solution, and the caller then takes the
closed form.
"""

import numpy as np

from qiskit_flagsynth.decompositions.brick_wall.problem import Gauge
from qiskit_flagsynth.decompositions.brick_wall.solver import solve
from qiskit_flagsynth.decompositions.costs import flag_cost, site_cost, unitary_cost
from qiskit_flagsynth.decompositions.recipe import METHODS, Recipe
from qiskit_flagsynth.linalg.arrays import Array, adjoint, qubit_count
from qiskit_flagsynth.tables.gates import Gates

_CLOSED_FORM = METHODS["block_zxz"]
# A state on more qubits has few parameters, but a matrix too large to multiply out often.
_MAX_QUBITS = 6


def append_unitary(gates: Gates, matrix: Array, recipe: Recipe) -> bool:
    """Append a wall for a unitary, and say whether that was done."""
    limit = unitary_cost(qubit_count(len(matrix)), _CLOSED_FORM).cx
    return _append_exact(gates, matrix, recipe, limit)


def append_flag(gates: Gates, matrix: Array, recipe: Recipe) -> Array | None:
    """Append a wall for a flag, and return its diagonal."""
    limit = flag_cost(qubit_count(len(matrix)), _CLOSED_FORM).cx
    gauge = _append(gates, matrix, Gauge.DIAGONAL, recipe, limit)
    return None if gauge is None else gauge.conj()


def append_site(gates: Gates, isometry: Array, recipe: Recipe) -> Array | None:
    """Append a wall for a whole MPS site, and return its gauge."""
    register = qubit_count(isometry.shape[1])
    if not 2 <= register < recipe.method.leaf_qubits:
        return None
    limit = site_cost(register, register, _CLOSED_FORM).cx
    gauge = _append(gates, isometry, Gauge.REGISTER, recipe, limit)
    return None if gauge is None else adjoint(gauge)


def improve_isometry(known: Gates, isometry: Array, recipe: Recipe) -> Gates:
    """Return one wall for a whole isometry or state if that beats the ``known`` circuit."""
    gates = Gates()
    return gates if _append_exact(gates, isometry, recipe, known.cost[0]) else known


def _append_exact(gates: Gates, target: Array, recipe: Recipe, limit: int) -> bool:
    gauge = _append(gates, target, Gauge.PHASE, recipe, limit)
    if gauge is not None:
        gates.phase -= float(np.angle(gauge[0]))
    return gauge is not None


def _append(gates: Gates, target: Array, gauge: Gauge, recipe: Recipe, limit: int) -> Array | None:
    rows, columns = target.shape
    parameters = columns * (2 * rows - columns)
    if not 3 <= qubit_count(rows) <= _MAX_QUBITS or parameters > 4**recipe.method.leaf_qubits:
        return None
    solution = solve(target, gauge, recipe.seed, limit)
    if solution is None:
        return None
    gates.add(solution.table)
    recipe.advance(target.size)
    return solution.gauge
