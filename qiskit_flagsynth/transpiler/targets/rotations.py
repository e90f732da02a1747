"""Writing the RY and RZ gates of a routed circuit in the one-qubit gates of a target."""

import math

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, SessionEquivalenceLibrary
from qiskit.circuit.library import SXGate
from qiskit.transpiler import Target, TranspilerError
from qiskit.transpiler.passes import BasisTranslator, Optimize1qGatesDecomposition

from qiskit_flagsynth.circuit.instructions import gate_names
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.transpiler.targets.angles import limited_gates
from qiskit_flagsynth.transpiler.targets.equivalences import with_euler_rule
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES, TargetProfile
from qiskit_flagsynth.transpiler.targets.success import Usage

_WRITTEN = {"ry", "rz"}


def in_target_gates(circuit: QuantumCircuit, profile: TargetProfile) -> QuantumCircuit | None:
    """Return a circuit with its RY and RZ gates in a target's basis, or None if that fails."""
    target = profile.target
    if not profile.basis:
        return circuit
    # Qiskit's passes go by names, and would give any angle to a gate whose angle is fixed.
    limited = {name for name in limited_gates(target) if STANDARD_GATES[name].num_qubits == 1}
    basis = profile.basis - limited
    if (rule := _quarter_turn_rule(target)) is not None and "rz" in basis and "sx" not in basis:
        result = Optimize1qGatesDecomposition(["rz", "sx"])(circuit)
        return BasisTranslator(rule, sorted(gate_names(result) - {"sx"} | {"rx", "rz"}))(result)
    result = Optimize1qGatesDecomposition(sorted(basis), None if limited else target)(circuit)
    if gate_names(result) & _WRITTEN - basis:
        # Qiskit knows no Euler angles for some bases, such as H and RZ.
        names = sorted(basis | gate_names(result) - _WRITTEN - limited)
        try:
            result = BasisTranslator(with_euler_rule(SessionEquivalenceLibrary), names)(result)
        except TranspilerError:
            return None
    unsupported = Usage(result, target).unsupported() if profile.is_uneven else []
    return None if any(name in _WRITTEN for name, _ in unsupported) else result


def _quarter_turn_rule(target: Target | None) -> EquivalenceLibrary | None:
    """Return the rule from SX to a target's RX gate, if the angle of that is fixed at ±π/2."""
    gate = target.operation_from_name("rx") if target is not None and "rx" in target else None
    if gate is None or gate.is_parameterized() or abs(abs(gate.params[0]) - math.pi / 2) > EXACT:
        return None
    rule, library = QuantumCircuit(1, global_phase=math.pi / 4), EquivalenceLibrary()
    if gate.params[0] < 0:
        rule.rz(-math.pi, 0)
    rule.append(gate, [0])
    if gate.params[0] < 0:
        rule.rz(math.pi, 0)
    library.add_equivalence(SXGate(), rule)
    return library
