import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qiskit_flagsynth import FlagResynthesis
from tests.checks import close


def deep(qubits=3, layers=40):
    circuit = QuantumCircuit(qubits, global_phase=0.4)
    for layer in range(layers):
        circuit.u(layer, 1, 2, layer % qubits)
        circuit.cx(layer % qubits, (layer + 1) % qubits)
    return circuit


def cost(circuit):
    lowered = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return lowered.count_ops().get("cx", 0)


@pytest.mark.parametrize(("qubits", "layers", "most"), [(2, 9, 3), (3, 40, 19), (4, 200, 95)])
def test_an_expensive_block_is_replaced(qubits, layers, most):
    result = FlagResynthesis(qubits)(deep(qubits, layers))
    assert cost(result) <= most
    close(Operator(result).data, Operator(deep(qubits, layers)).data)


def test_a_cheap_block_is_kept():
    toffoli = QuantumCircuit(3)
    toffoli.ccx(0, 1, 2)
    for circuit in (deep(3, 8), toffoli):
        assert FlagResynthesis()(circuit) == circuit


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 5), st.integers(1, 4))
def test_random_circuits_are_kept_exact_and_never_get_longer(seed, qubits, width):
    circuit = random_circuit(qubits, 12, max_operands=3, seed=seed)
    result = FlagResynthesis(width, effort=0.1)(circuit)
    close(Operator(result).data, Operator(circuit).data)
    assert cost(result) <= cost(circuit)


def test_blocks_end_at_what_has_no_matrix_and_control_flow_is_entered():
    circuit = QuantumCircuit(3, 1)
    for boundary in (
        circuit.barrier,
        lambda: circuit.measure(0, 0),
        lambda: circuit.rx(Parameter("a"), 1),
        lambda: circuit.append(Gate("opaque", 1, []), [2]),
    ):
        circuit.compose(deep(), inplace=True)
        boundary()
    with circuit.if_test((0, 1)):
        circuit.compose(deep(), inplace=True)
    result = FlagResynthesis()(circuit)
    ops = result.count_ops()
    assert [ops[name] for name in ("barrier", "measure", "rx", "opaque")] == [1] * 4
    assert ops["cx"] <= 4 * 14 + 8
    assert cost(result[-1].operation.blocks[0]) == 14
