"""The depth of a gate table, in layers of CX gates."""

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import as_rows, entanglers


def cx_pairs(gates: Gates) -> list[tuple[int, int]]:
    """Return the qubits of each CX."""
    table = gates.table
    return [(control, target) for _, target, control, _ in as_rows(table[entanglers(table)])]


def remaining_depths(gates: Gates) -> dict[int, int]:
    """Return, for each qubit with a CX, the layers of CX gates from its first one to the end.

    Every gate is placed as late as possible.
    """
    depths: dict[int, int] = {}
    for first, second in reversed(cx_pairs(gates)):
        depths[first] = depths[second] = 1 + max(depths.get(first, 0), depths.get(second, 0))
    return depths


def cx_depth(gates: Gates) -> int:
    """Return the number of layers of CX gates."""
    return max(remaining_depths(gates).values(), default=0)
