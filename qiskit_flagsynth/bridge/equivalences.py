"""The one rule that Qiskit lacks for the basis cx, ry, rz."""

from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, ParameterVector
from qiskit.circuit.library import UGate
from qiskit.transpiler.passes import BasisTranslator

from qiskit_flagsynth.bridge.internals import (
    basis_of,
    equivalences_of,
    set_equivalences,
)

# With any of these beside RY and RZ, Qiskit finds its own way from a U gate into the basis.
_LEADS_FROM_U = {"u", "u3", "u2", "r", "rx", "sx", "sxdg", "h"}


def teach(translators: Iterable[BasisTranslator]) -> None:
    """Let these passes translate H, RX and U into a basis of RY and RZ.

    Adding the rule to Qiskit's global library would change the results of other transpiles, so
    only they get it.
    """
    taught: dict[EquivalenceLibrary, EquivalenceLibrary] = {}
    for translator in translators:
        basis = basis_of(translator)
        if {"ry", "rz"} <= basis and not basis & _LEADS_FROM_U:
            known = equivalences_of(translator)
            if known not in taught:
                taught[known] = with_rule(known)
            set_equivalences(translator, taught[known])


def with_rule(known: EquivalenceLibrary) -> EquivalenceLibrary:
    """Return rules that also take a U gate to RY and RZ."""
    theta, phi, lam = ParameterVector("angle", 3)
    gate = UGate(theta, phi, lam)
    if any("ry" in entry.count_ops() for entry in known.get_entry(gate)):
        return known
    rule = QuantumCircuit(1, global_phase=(phi + lam) / 2)
    rule.rz(lam, 0)
    rule.ry(theta, 0)
    rule.rz(phi, 0)
    library = EquivalenceLibrary(base=known)
    library.add_equivalence(gate, rule)
    return library
