"""What we need to know about a target's gates."""

from collections.abc import Callable, Collection

from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.tables.rebase import with_sx_gates, with_u_gates

_STANDARD = get_standard_gate_name_mapping()
_LIKE_CX = {"cx", "cy", "cz", "ecr"}
_NEVER_BETTER = {"swap", "ch"}


def counts_in_cx(basis: Collection[str]) -> bool:
    """Tell whether the fewest CX gates are also the fewest two-qubit gates in a basis."""
    two_qubit = {name for name in basis if name in _STANDARD and _STANDARD[name].num_qubits == 2}
    return not basis or bool(two_qubit & _LIKE_CX and two_qubit <= _LIKE_CX | _NEVER_BETTER)


def rebasing_for(basis: Collection[str]) -> Callable[[Array], tuple[Array, float]] | None:
    """Return what rewrites a table for a basis that has continuous gates but no RY."""
    if "ry" in basis or {"u", "u3", "rz", "p", "u1", "r", "rx"}.isdisjoint(basis):
        return None
    return with_sx_gates if {"rz", "sx"} <= set(basis) and "u" not in basis else with_u_gates
