import dataclasses

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier
from qiskit.circuit.library import PermutationGate, TGate, XGate
from qiskit.quantum_info import Clifford
from qiskit.synthesis import multiplier_cumulative_h18

from qiskit_flagsynth import FlagUnitaryGate, Resources, count_resources, synth_unitary
from tests.checks import holding
from tests.families import haar


def test_each_kind_of_gate():
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.t(0)
    circuit.cz(0, 1)
    circuit.swap(1, 2)
    circuit.u(1, 2, 3, 2)
    circuit.ccx(0, 1, 2)
    circuit.measure(2, 0)
    with circuit.if_test((0, 1)):
        circuit.cswap(0, 1, 2)
    with circuit.for_loop(range(5)):
        circuit.rx(1, 0)
    found = count_resources(circuit)
    assert found == Resources(qubits=3, cx=4, rotations=8, toffoli=2, t=1, depth=11)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.cx = 0


def test_our_gates_are_counted_as_they_are_synthesised():
    circuit = QuantumCircuit(3)
    circuit.append(FlagUnitaryGate(haar(3)), circuit.qubits)
    assert count_resources(circuit) == count_resources(synth_unitary(haar(3)))


def test_operations_without_a_definition_are_counted_as_qiskit_synthesises_them():
    assert count_resources(holding(AnnotatedOperation(XGate(), ControlModifier(2)))).toffoli == 1
    assert count_resources(holding(AnnotatedOperation(TGate(), InverseModifier()))).t == 1
    assert count_resources(holding(PermutationGate([1, 2, 0]))).cx == 6
    assert count_resources(holding(Clifford.from_label("XZ"))).cx == 0
    multiplier = multiplier_cumulative_h18(3)
    found = count_resources(multiplier)
    lowered = transpile(multiplier, basis_gates=["cx", "ccx", "u"], optimization_level=0)
    # The transpiler may save gates by borrowing idle qubits.
    assert found.toffoli >= lowered.count_ops()["ccx"]


@pytest.mark.parametrize("modifiers", [[], [InverseModifier()], [ControlModifier(1)]])
def test_an_opaque_gate_is_an_error(modifiers):
    gate = Gate("mystery", 1, [])
    with pytest.raises(ValueError, match=r"Cannot count.*no definition"):
        count_resources(holding(AnnotatedOperation(gate, modifiers) if modifiers else gate))
