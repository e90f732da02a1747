"""Kernels: Levenberg-Marquardt on the blocks of a template."""

import math

import numpy as np

from qiskit_flagsynth.fitting.jacobian import (
    differentiate,
    evaluate,
    padded,
    residual_size,
    unknown_count,
)
from qiskit_flagsynth.fitting.normal import cholesky, householder, solve, workspace
from qiskit_flagsynth.fitting.template import ABOUT_X, ABOUT_Y, ABOUT_Z, ACTION
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.small import square

_FIRST_DAMPING, _LEAST_DAMPING = 0.3, 1e-4
# Steps that reuse one factorisation, to steer back to where the first was meant to land.
_CORRECTIONS = 5
# A descent is given up when its patience has passed without the cost falling below this share.
_PROGRESS = 0.9
# Below this cost a step may go uphill, as long as each step after it halves the cost.
_BOLD = 1e-3
# For each row of the matrix, the shifts that single and double precision can still resolve.
_SINGLE, _DOUBLE = 1e-7, 1e-14
_LEAST_SHIFT = 1e-27
# A step by QR takes as long as this many others.
_QR_STEPS = 4


@helper
def _turn(steps: Array, blocks: Array, step: Array, turned: Array) -> None:
    """Write each block times the turn that ``step`` asks of it."""
    row = 0
    for at in range(steps.shape[0]):
        action, x, y, z = steps[at, ACTION], 0.0, 0.0, 0.0
        if action & ABOUT_X:
            x, row = step[row], row + 1
        if action & ABOUT_Y:
            y, row = step[row], row + 1
        if action & ABOUT_Z:
            z, row = step[row], row + 1
        # The Cayley transform needs no sine, and is exp(-iδσ) to second order.
        p, q = complex(1.0 - 0.25 * (x * x + y * y + z * z), -z), complex(y, -x)
        a = p * blocks[at, 0, 0] - q.conjugate() * blocks[at, 1, 0]
        b = q * blocks[at, 0, 0] + p.conjugate() * blocks[at, 1, 0]
        scale = 1.0 / math.sqrt(square(a) + square(b))
        a, b = a * scale, b * scale
        turned[at, 0, 0], turned[at, 0, 1] = a, -b.conjugate()
        turned[at, 1, 0], turned[at, 1, 1] = b, a.conjugate()


@compiled_kernel
def descend(
    blas: Array,
    steps: Array,
    blocks: Array,
    start: Array,
    goal: int,
    enough: float,
    most: int,
    patience: int,
    want_rows: bool,
) -> tuple[float, int, Array, Array]:
    """Improve ``blocks`` in place; return the cost, the effort, the stored product and Jacobian.

    Near a symmetric target the solutions lie in a narrow curved valley, along which steps that
    only go down would crawl. So a step may leave the valley: it is kept if the steps after it
    come down to a lower place.
    """
    size, columns = start.shape
    unknowns, length = unknown_count(steps, goal), residual_size(goal, size, columns)
    sizes, room = workspace(unknowns if most else 0, length)
    rows = np.zeros(unknowns * length if most or want_rows else 0)
    rounded, narrow = np.empty(rows.shape[0], np.float32), room.view(np.float32)
    work, residual = np.zeros(2 * size * padded(columns)), np.empty(length)
    current, trial, best = blocks.copy(), blocks.copy(), blocks.copy()
    predicted, step, costs = np.empty(length), np.empty(unknowns), np.empty(most)
    cost, damping, away, effort = math.inf, _FIRST_DAMPING, False, 0
    for count in range(most):
        here = evaluate(steps, current, start, goal, work, predicted)
        costs[count] = cost = cost if away else here
        stalled = count >= patience and cost > _PROGRESS * costs[count - patience]
        if cost <= enough or stalled or effort >= most:
            break
        differentiate(steps, current, size, columns, goal, work, rows)
        shift = (_FIRST_DAMPING if away else damping) * here + _LEAST_SHIFT
        for i in range(rows.shape[0]):
            rounded[i] = rows[i]
        single = shift > _SINGLE * size and cholesky(blas[0], rounded, narrow, sizes, shift)
        if not (single or (shift > _DOUBLE * size and cholesky(blas[1], rows, room, sizes, shift))):
            householder(blas[1], rows, room, sizes, shift)
            effort += _QR_STEPS - 1
        lowest, effort = math.inf, effort + 1
        for attempt in range(_CORRECTIONS + 1):
            wanted = residual if attempt else predicted
            if single:
                solve(blas[0], rounded, narrow, sizes, wanted, step, attempt == 0)
            else:
                solve(blas[1], rows, room, sizes, wanted, step, attempt == 0)
            _turn(steps, best if attempt else current, step, trial)
            before, reached = lowest, evaluate(steps, trial, start, goal, work, residual)
            if reached < lowest:
                lowest, best, trial = reached, trial, best
            if not enough < reached < _PROGRESS * before:
                break
            for i in range(length):
                residual[i] -= predicted[i]
        if lowest < cost:
            _copy(best, blocks)
            away, damping = False, max(damping / 1.5, _LEAST_DAMPING)
        elif cost < _BOLD and patience > _CORRECTIONS and (not away or lowest < 0.5 * here):
            away = True
        else:
            away, damping = False, 3.0 * damping
        _copy(best if away else blocks, current)
    if want_rows:
        evaluate(steps, blocks, start, goal, work, residual)
        differentiate(steps, blocks, size, columns, goal, work, rows)
    return evaluate(steps, blocks, start, goal, work, residual), effort, work, rows


@helper
def _copy(source: Array, goal: Array) -> None:
    for at in range(source.shape[0]):
        for k in range(4):
            goal[at, k // 2, k % 2] = source[at, k // 2, k % 2]
