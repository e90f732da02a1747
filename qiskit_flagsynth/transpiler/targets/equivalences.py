"""Translation rules for the basis cx, ry, rz, into which Qiskit cannot take H, RX or U."""

from math import pi

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, ParameterVector
from qiskit.circuit.library import HGate, UGate


def add_hadamard_rule(library: EquivalenceLibrary) -> None:
    """Add a rule that makes the basis reachable, for a library that all transpiles share.

    The translator takes the shortest rule that leads into a basis. This one writes Z as two S
    gates, which makes it too long to be taken where Qiskit already has a way.
    """
    rule = QuantumCircuit(1)
    rule.ry(-pi / 4, 0)
    rule.s(0)
    rule.s(0)
    rule.ry(pi / 4, 0)
    if rule not in library.get_entry(HGate()):
        library.add_equivalence(HGate(), rule)


def with_euler_rule(library: EquivalenceLibrary) -> EquivalenceLibrary:
    """Return a copy of a library that also takes a U gate straight to RZ, RY and RZ."""
    theta, phi, lam = ParameterVector("angle", 3)
    rule = QuantumCircuit(1, global_phase=(phi + lam) / 2)
    rule.rz(lam, 0)
    rule.ry(theta, 0)
    rule.rz(phi, 0)
    extended = EquivalenceLibrary(base=library)
    extended.add_equivalence(UGate(theta, phi, lam), rule)
    return extended
