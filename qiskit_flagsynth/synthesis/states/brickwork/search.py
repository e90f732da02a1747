"""Offer brickwork circuits for a state: choose their shapes, and share out the work."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.states.approximate.selection import StateSelection
from qiskit_flagsynth.synthesis.states.brickwork.emission import layer_gates
from qiskit_flagsynth.synthesis.states.brickwork.growing import (
    best_fidelity,
    better_parity,
    fewest_gates,
    finished,
)
from qiskit_flagsynth.synthesis.states.brickwork.pruning import pruned_to_loss
from qiskit_flagsynth.synthesis.states.brickwork.target import FittedLayers, Target

# Layers of single CX gates are tried up to this depth. Their work doubles with every two more.
_DEEPEST_SINGLE = 14
# No search grows more layers than this.
_MOST_LAYERS = 64
# A long last fit is tried if the loss is within this factor of winning.
_WITHIN_REACH = 2.0
# A search is long once it has spent this share of its work.
_LONG_SEARCH = 0.25


def general_blocks(depth: int | None = None) -> list[int]:
    """Return the CX gates of a block in each layer, for arbitrary blocks within a CX depth."""
    whole, rest = (_MOST_LAYERS, 0) if depth is None else divmod(depth - 1, 3)
    return [1, *[3] * min(whole, _MOST_LAYERS), *[rest] * (rest > 0)] if whole >= 0 else []


def single_cx_blocks(depth: int = _DEEPEST_SINGLE) -> list[int]:
    """Return the same for blocks of one CX, which get most out of a small depth."""
    return [1] * depth


def offer_brickwork(
    selection: StateSelection,
    chain: Sequence[Array],
    rng: np.random.Generator,
    advance: Callable[[int], object],
) -> None:
    """Fit circuits to a canonical chain. ``advance`` is called with 1 after each shape."""
    limit, target = selection.limit, Target(chain)

    def search(counts: Iterable[int], parity: int) -> FittedLayers:
        target.renew_work()
        if limit.fidelity is None:
            fit = best_fidelity(target, counts, parity, selection.most_loss, selection.most_cx, rng)
        else:
            # If this is the only way to stay within the depth, the search has to go on to its end.
            is_needed = limit.max_depth is not None and not selection.is_met
            most_cx = math.inf if is_needed else selection.most_cx
            fit = fewest_gates(target, counts, parity, limit.amount, most_cx, rng)
        if limit.fidelity is not None and fit.loss <= limit.amount:
            offer(fit)
        advance(1)
        return fit

    def offer(fit: FittedLayers) -> None:
        selection.offer(phased_gates(target, fit), math.exp(-fit.loss))

    def rank(fit: FittedLayers) -> tuple[float, int]:
        return max(fit.loss, selection.most_loss if limit.fidelity else 0.0), fit.layers.cx

    parity = better_parity(target, rng)
    fits = [search(general_blocks(limit.max_depth), parity)]
    # Starting on the other links gains one layer at most, which is not worth a long search.
    if target.share_spent < _LONG_SEARCH:
        fits.append(search(general_blocks(limit.max_depth), 1 - parity))
    if limit.max_depth is not None and limit.max_depth > 2:
        depth = min(limit.max_depth, _DEEPEST_SINGLE)
        if limit.fidelity is not None or limit.max_depth <= 2 * _DEEPEST_SINGLE:
            fits.append(search(single_cx_blocks(depth), min(fits, key=rank).layers.parity))
    fit = min(fits, key=rank)
    target.renew_work()
    if limit.fidelity is None:
        offer(finished(target, fit) if fit.loss < _WITHIN_REACH * selection.most_loss else fit)
    elif not selection.is_met and limit.max_depth is not None:
        fit = finished(target, fit)
        offer(pruned_to_loss(target, fit, limit.amount) if fit.loss <= limit.amount else fit)


def phased_gates(target: Target, fit: FittedLayers) -> Gates:
    """Return a fit's gates, with the global phase that makes its overlap real and positive."""
    gates = layer_gates(fit.layers)
    gates.phase -= target.logarithm(fit.layers).imag
    return gates
