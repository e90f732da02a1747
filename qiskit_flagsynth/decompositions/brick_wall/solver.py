"""Levenberg-Marquardt with curvature corrections and restarts, at bounded effort."""

from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.brick_wall.problem import Gauge, Point, Problem
from qiskit_flagsynth.decompositions.brick_wall.pruning import prunings
from qiskit_flagsynth.decompositions.brick_wall.template import least_wall, wall
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import SOLVED
from qiskit_flagsynth.tables.rows import (
    ANGLE,
    rotations,
)

# Starts at the fewest bricks, and with each further brick, by the block's number of qubits.
# On four qubits only one start in four converges.
_STARTS = {4: (40, 3), 5: (3, 2)}
_DEFAULT_STARTS = (20, 3)
_MAX_STEPS = 500
_CORRECTIONS = 4
# A descent is given up when this many steps have not cut the cost by a tenth.
_PATIENCE = 10
# Larger blocks crawl for longer before they converge, and get a step for this many angles.
_ANGLES_PER_STEP = 10
# Below this cost a solution is near enough to be pruned.
_NEAR = 1e-10
# Near a symmetric target, every descent stalls below this cost, so a few such are enough.
_STALLED = 1e-9
_NEAR_MISSES = 4
# Above this damping, single precision is enough for the normal equations, and twice as fast.
_SINGLE_PRECISION = 1e-6


class Solution(NamedTuple):
    """A table, and the gauge for which its matrix is ``gauge · target``."""

    table: Array
    gauge: Array


def solve(target: Array, gauge: Gauge, seed: int, fewer_than: int) -> Solution | None:
    """Return a wall with the fewest bricks or one more, if one below ``fewer_than`` is found."""
    problem, rng = Problem(target, gauge), np.random.default_rng(seed)
    least, offsets = least_wall(target.shape, gauge)
    budget = _STARTS.get(qubit_count(target.shape[1]), _DEFAULT_STARTS)
    for bricks, starts in zip(range(least, fewer_than), budget, strict=False):
        near_misses = 0
        for start in range(starts):
            table = wall(target.shape, gauge, bricks, offsets[start % len(offsets)])
            angles = rng.uniform(-np.pi, np.pi, np.count_nonzero(rotations(table)))
            point = _descend(problem, table, angles, _NEAR)
            if point.cost <= _NEAR and (solution := _finish(problem, table, point.angles)):
                return solution
            near_misses += point.cost <= _STALLED
            if near_misses == _NEAR_MISSES:
                break
    return None


def _finish(problem: Problem, table: Array, angles: Array) -> Solution | None:
    """Remove the rotations beyond the parameter count, and converge fully."""
    for shorter in prunings(problem, table, angles):
        turns = rotations(shorter)
        point = _descend(problem, shorter, shorter[turns, ANGLE], SOLVED**2)
        if point.cost <= SOLVED**2:
            shorter[turns, ANGLE] = point.angles
            return Solution(shorter, point.gauge)
    return None


def _descend(problem: Problem, table: Array, angles: Array, goal: float) -> Point:
    """Lower the cost until it reaches ``goal`` or stalls."""
    from scipy.linalg import get_lapack_funcs

    point, damping, rows = problem.at(table, angles), 1.0, None
    costs: list[float] = []
    patience = max(_PATIENCE, len(angles) // _ANGLES_PER_STEP)
    while point.cost > goal and len(costs) < _MAX_STEPS:
        costs.append(point.cost)
        if len(costs) > patience and point.cost > 0.9 * costs[-patience]:
            break
        if rows is None:
            rows = problem.jacobian(table, point.angles)
        shift = damping * point.cost + SOLVED
        rounded = rows.astype(np.float32) if shift > _SINGLE_PRECISION else rows
        normal = rounded @ rounded.T
        normal.flat[:: len(normal) + 1] += shift
        factor, back = get_lapack_funcs(("potrf", "potrs"), (normal,))
        triangle, failed = factor(normal.T, overwrite_a=True, clean=False)
        best = point
        if not failed:
            step = back(triangle, rows @ point.residual)[0]
            predicted = point.residual - step @ rows
            best = problem.at(table, point.angles + step)
            # The valleys are narrow and curved: steer back to where the step was meant to land.
            for _ in range(_CORRECTIONS):
                if best.cost < 0.05 * point.cost:
                    break
                step = back(triangle, rows @ (best.residual - predicted))[0]
                corrected = problem.at(table, best.angles + step)
                if corrected.cost >= best.cost:
                    break
                best = corrected
        if best.cost < point.cost:
            point, rows, damping = best, None, max(damping / 2, 1e-4)
        else:
            damping *= 4
    return point
