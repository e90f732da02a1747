import dataclasses

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qiskit_flagsynth import FlagUnitaryGate, Resources, count_resources, synth_unitary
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


def test_an_opaque_gate_is_an_error():
    circuit = QuantumCircuit(1)
    circuit.append(Gate("mystery", 1, []), [0])
    with pytest.raises(ValueError, match="mystery"):
        count_resources(circuit)
