"""Placing qubits on a device by simulated annealing, so that those that interact are close."""

import math

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel

# The temperature falls between these two, in units of a typical qubit's pull.
_HOT, _COLD = 1.5, 0.08


@compiled_kernel
def anneal(
    position: Array,
    movable: Array,
    attraction: Array,
    potential: Array,
    first_neighbour: Array,
    neighbours: Array,
    trials: int,
    seed: int,
) -> None:
    """Lower the sum over all pairs of qubits of their attraction times their potential.

    Args:
        position: The physical qubit of each qubit, which is changed.
        movable: A mask of the qubits that may move.
        attraction: A symmetric matrix with a row for each qubit.
        potential: For two physical qubits, a number that rises with their distance.
        first_neighbour: As in `Device`.
        neighbours: As in `Device`.
        trials: The number of exchanges to try.
        seed: Seeds the random choices.
    """
    np.random.seed(seed)
    size = len(position)
    holder = np.full(len(potential), -1)
    partners = np.empty((size, size), np.int64)
    degrees = np.zeros(size, np.int64)
    squares = 0.0
    for qubit in range(size):
        holder[position[qubit]] = qubit
        for partner in range(size):
            if attraction[qubit, partner] > 0:
                partners[qubit, degrees[qubit]] = partner
                degrees[qubit] += 1
                squares += attraction[qubit, partner] ** 2

    def rise(qubit: int, other: int, source: int, destination: int) -> float:
        change = 0.0
        for index in range(degrees[qubit]):
            partner = partners[qubit, index]
            if partner != other:
                there = position[partner]
                change += attraction[qubit, partner] * (
                    potential[destination, there] - potential[source, there]
                )
        return change

    temperature = _HOT * math.sqrt(squares / size)
    cooling = (_COLD / _HOT) ** (1 / trials)
    for trial in range(trials):
        temperature *= cooling
        qubit = trial % size
        if degrees[qubit] == 0 or not movable[qubit]:
            continue
        # The digits of one random number choose a partner, and a walk of one to three links.
        digits = int(np.random.random() * 2**31)
        source = position[qubit]
        destination = position[partners[qubit, (digits >> 20) % degrees[qubit]]]
        for hop in range(1 + (digits >> 18 & 3) % 3):
            first, end = first_neighbour[destination], first_neighbour[destination + 1]
            destination = neighbours[first + ((digits >> 6 * hop & 63) * (end - first) >> 6), 0]
        other = holder[destination]
        if other == qubit or (other >= 0 and not movable[other]):
            continue
        change = rise(qubit, other, source, destination)
        if other >= 0:
            change += rise(other, qubit, destination, source)
        if change <= 0 or np.random.random() < math.exp(-change / temperature):
            position[qubit], holder[destination], holder[source] = destination, qubit, other
            if other >= 0:
                position[other] = source
