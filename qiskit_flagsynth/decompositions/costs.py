"""What each construction costs on generic input, without building it."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from qiskit_flagsynth.decompositions.recipe import Method


@dataclass(frozen=True, order=True)
class Cost:
    """Numbers of gates."""

    cx: int = 0
    rotations: int = 0

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.cx + other.cx, self.rotations + other.rotations)

    def __rmul__(self, times: int) -> Cost:
        return Cost(times * self.cx, times * self.rotations)


def _rotation(controls: int, dropped: int = 0) -> Cost:
    return Cost(2**controls - dropped if controls else 0, 2**controls)


def _shannon_rotations(qubits: int) -> Cost:
    return _rotation(qubits - 1) + 2 * _rotation(qubits - 1, 1)


def multiplexed_flag_cost(controls: int, targets: int, base_qubits: int = 2) -> Cost:
    """Return the cost of a multiplexed flag built by recursive csd."""
    if targets == 0:
        return Cost()
    rotations = (4**targets - 2**targets) << controls
    saved = 5 * 2**targets // 4 if min(base_qubits, targets) == 2 else 2**targets
    return Cost(rotations // 2 - saved + 1, rotations)


@functools.cache
def flag_cost(qubits: int, method: Method) -> Cost:
    """Return the cost of a flag."""
    if qubits <= 2 or method.csd_base:
        return multiplexed_flag_cost(0, qubits, method.csd_base or 2)
    if method.solved and qubits <= method.leaf_qubits:
        rotations = 4**qubits - 2**qubits
        return Cost(-((2 * qubits - rotations) // 4), rotations)
    lower = flag_cost(qubits - 1, method)
    if method.leaf_qubits and qubits > 3:
        return 4 * lower + _shannon_rotations(qubits)
    return 2 * (lower + _rotation(qubits - 1, 1)) + multiplexed_flag_cost(1, qubits - 1)


@functools.cache
def unitary_cost(qubits: int, method: Method) -> Cost:
    """Return the cost of a unitary."""
    if qubits <= 2 or (method.solved and qubits <= method.leaf_qubits):
        return Cost(-((3 * qubits + 1 - 4**qubits) // 4), 4**qubits - 1)
    if method.csd_base:
        return flag_cost(qubits, method) + Cost(2**qubits - 2, 2**qubits - 1)
    lower = 3 * flag_cost(qubits - 1, method) + unitary_cost(qubits - 1, method)
    return lower + _shannon_rotations(qubits)


def site_cost(before: int, after: int, method: Method) -> Cost:
    """Return the cost of an MPS site between bond registers with these numbers of qubits."""
    if after < before:
        if before <= 2:
            return Cost(3, 12) if before == 2 else Cost(0, 3)
        return 3 * flag_cost(after, method) + _shannon_rotations(before)
    if method.solved and 2 <= before < method.leaf_qubits:
        cost = Cost(4**before // 2, 2 * 4**before)
    else:
        cost = 2 * (flag_cost(before, method) + _rotation(before, 1))
    if after > before:
        cost += flag_cost(before, method) + _rotation(before, 1) + Cost(cx=1)
    return cost


def tail_qubits(registers: Sequence[int]) -> int:
    """Return how many of a chain's last sites make one unitary.

    ``registers`` has the qubits of each bond, from the 0 before the first site to the 0 after the
    last.
    """
    tail = 0
    while tail + 1 < len(registers) and registers[-tail - 2] == tail + 1:
        tail += 1
    return tail


def mps_cost(registers: Sequence[int], method: Method) -> Cost:
    """Return the cost of a chain; see `tail_qubits` for ``registers``."""
    tail = tail_qubits(registers)
    sites = Counter(pairwise(registers[: len(registers) - tail]))
    costs = (count * site_cost(*bonds, method) for bonds, count in sites.items())
    return sum(costs, unitary_cost(tail, method))
