"""Remembering circuits, so that a repeated matrix or gate is synthesised once."""

import hashlib
from collections.abc import Callable, Hashable

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.transpiler.targets.routing import Synthesized

# The cache is emptied once it holds this many gates, which take about 40 MB.
_MAX_GATES = 1 << 20


class CircuitCache:
    """Circuits by key, in a bounded amount of memory."""

    def __init__(self) -> None:
        self._circuits: dict[Hashable, Synthesized] = {}
        self._gates = 0

    def get(self, key: Hashable, synthesize: Callable[[], Synthesized]) -> Synthesized:
        """Return the circuit for a key, and synthesise it if it is new."""
        found = self._circuits.get(key)
        if found is None:
            if self._gates > _MAX_GATES:
                self._circuits, self._gates = {}, 0
            found = self._circuits[key] = synthesize()
            self._gates += len(found.gates.table)
        return found


def matrix_key(matrix: Array) -> bytes:
    """Return a short key for a C-ordered matrix."""
    return matrix.tobytes() if len(matrix) <= 8 else hashlib.blake2b(matrix.data).digest()
