"""Placing qubits on a patch so that the supports of some Pauli strings have short trees."""

import math

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel
from qiskit_flagsynth.synthesis.pauli.trees import Patch, cached_cost, tree_cost


@compiled_kernel
def anneal(patch: Patch, supports: Array, places: Array, swaps: Array, tolerances: Array) -> None:
    """Exchange the places of qubits where that lowers the sum of the roots of the strings' costs.

    Args:
        supports: By qubit and string, whether the string acts on the qubit.
        places: The place of each qubit, which is updated.
        swaps: The pairs of qubits to try, in order.
        tolerances: For each pair, the rise in the sum that is still accepted.
    """
    size, count = supports.shape
    hashes, cache, scratch = patch.hashes, patch.cache, patch.scratch
    keys, values, trial = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    for qubit in range(size):
        for string in range(count):
            keys[string] ^= hashes[places[qubit]] * supports[qubit, string]
    changed = np.empty(count, np.int64)
    # The first round exchanges nothing, and measures every string.
    for step in range(-1, len(swaps)):
        a, b = (0, 0) if step < 0 else (swaps[step, 0], swaps[step, 1])
        places[a], places[b] = places[b], places[a]
        difference, total, rise = hashes[places[a]] ^ hashes[places[b]], 0, 0.0
        for string in range(count):
            changed[total] = string
            total += (supports[a, string] != supports[b, string]) | (step < 0)
        for string in changed[:total]:
            cost = cached_cost(cache, keys[string] ^ difference)
            if cost < 0:
                weight = 0
                for qubit in range(size):
                    if supports[qubit, string]:
                        scratch[0, weight] = places[qubit]
                        weight += 1
                cost = tree_cost(patch, weight, keys[string] ^ difference)
            trial[string] = math.sqrt(cost)
            rise += trial[string] - values[string]
        patch.work[0] += count // 4 + 2 * total
        if step >= 0 and rise > tolerances[step]:
            places[a], places[b] = places[b], places[a]
            continue
        for string in changed[:total]:
            keys[string] ^= difference
            values[string] = trial[string]
