"""What we need to know about a target's gates, and the one rule that Qiskit lacks for ours."""

from collections.abc import Callable, Collection

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, ParameterVector
from qiskit.circuit.library import UGate, get_standard_gate_name_mapping
from qiskit.transpiler.passes import BasisTranslator

from qiskit_flagsynth.decompositions.rebase import with_sx_gates, with_u_gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.qiskit_internals import (
    equivalences_of,
    running_passes,
    set_equivalences,
)

_STANDARD = get_standard_gate_name_mapping()
_LIKE_CX = {"cx", "cy", "cz", "ecr"}
_NEVER_BETTER = {"swap", "ch"}
# With any of these beside RY and RZ, Qiskit finds its own way from a U gate into the basis.
_LEADS_FROM_U = {"u", "u3", "u2", "r", "rx", "sx", "sxdg", "h"}


def counts_in_cx(basis: Collection[str]) -> bool:
    """Tell whether the fewest CX gates are also the fewest two-qubit gates in a basis."""
    two_qubit = {name for name in basis if name in _STANDARD and _STANDARD[name].num_qubits == 2}
    return not basis or bool(two_qubit & _LIKE_CX and two_qubit <= _LIKE_CX | _NEVER_BETTER)


def rebasing_for(basis: Collection[str]) -> Callable[[Array], tuple[Array, float]] | None:
    """Return what rewrites a table for a basis that has continuous gates but no RY."""
    if "ry" in basis or {"u", "u3", "rz", "p", "u1", "r", "rx"}.isdisjoint(basis):
        return None
    return with_sx_gates if {"rz", "sx"} <= set(basis) and "u" not in basis else with_u_gates


def teach_running_translators(basis: Collection[str]) -> None:
    """Let the running pass manager translate H, RX and U into a basis of RY and RZ.

    Qiskit has no such rule. Adding it to the session's library would change the results of other
    transpiles, so only this pass manager's own translators get it.
    """
    if not {"ry", "rz"} <= set(basis) or _LEADS_FROM_U & set(basis):
        return
    theta, phi, lam = ParameterVector("angle", 3)
    rule = QuantumCircuit(1, global_phase=(phi + lam) / 2)
    rule.rz(lam, 0)
    rule.ry(theta, 0)
    rule.rz(phi, 0)
    taught: dict[int, EquivalenceLibrary] = {}
    translators = {id(p): p for p in running_passes() if isinstance(p, BasisTranslator)}
    for translator in translators.values():
        known = equivalences_of(translator)
        if any("ry" in entry.count_ops() for entry in known.get_entry(UGate(0, 0, 0))):
            continue
        if id(known) not in taught:
            taught[id(known)] = EquivalenceLibrary(base=known)
            taught[id(known)].add_equivalence(UGate(theta, phi, lam), rule)
        set_equivalences(translator, taught[id(known)])
