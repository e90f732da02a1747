import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator

from qiskit_flagsynth import FlagSynthesis, FlagUnitaryGate
from tests.checks import BASIS, aer_state, close, cx, holding, implements
from tests.families import controlled, haar, haar_state, placed


def with_phase(operation):
    return holding(operation, phase=0.2)


def lowered(circuit):
    return transpile(
        circuit,
        basis_gates=BASIS,
        init_method="flag",
        optimization_level=0,
        unitary_synthesis_plugin_config={"method": "sdm"},
    )


def wrapped(idle=0):
    inner = QuantumCircuit(3 + idle, global_phase=0.7)
    inner.h(2 + idle)
    inner.unitary(haar(3), [2, 0, 1])
    return inner.to_gate()


UNITARY = lib.UnitaryGate(haar(3))
ANGLES = [0.1, 2.0, -1.3, 0.9]
OPERATIONS = {
    "nested twice": (with_phase(wrapped()).to_gate(), 19),
    "annotated inverse": (AnnotatedOperation(wrapped(), InverseModifier()), 19),
    "annotated control": (AnnotatedOperation(wrapped(), ControlModifier(2, 1)), 61),
    "annotated control, partly": (AnnotatedOperation(wrapped(1), ControlModifier(1, 0)), 46),
    "power": (AnnotatedOperation(UNITARY, PowerModifier(-3)), 19),
    "root": (AnnotatedOperation(UNITARY, [PowerModifier(0.5), ControlModifier(1)]), 45),
    "repeated": (AnnotatedOperation(wrapped(1), PowerModifier(2)), 38),
    "hamiltonian": (lib.HamiltonianGate(haar(3) + haar(3).conj().T, 0.4), 19),
    "ucrx": (lib.UCRXGate(ANGLES), 4),
    "ucry": (lib.UCRYGate(ANGLES), 4),
    "ucrz": (lib.UCRZGate(ANGLES), 4),
    "diagonal": (lib.DiagonalGate(np.exp(1j * np.array(ANGLES))), 2),
    "ucgate": (lib.UCGate([haar(1, seed) for seed in range(8)]), 18),
    "ucgate, low control idle": (lib.UCGate([haar(1, seed >> 1) for seed in range(8)]), 7),
    "ucgate, middle control idle": (lib.UCGate([haar(1, seed & 5) for seed in range(8)]), 7),
    "ucgate, all idle": (lib.UCGate([haar(1)] * 4), 0),
    "ucgate up to a diagonal": (lib.UCGate([haar(1, s) for s in range(4)], up_to_diagonal=True), 3),
    "our gate": (FlagUnitaryGate(haar(3), method="recursive_csd"), 27),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_matrices_are_reached_wherever_they_sit(name):
    operation, expected = OPERATIONS[name]
    circuit = with_phase(operation)
    result = lowered(circuit)
    implements(result, Operator(circuit).data)
    assert cx(result) == expected


@pytest.mark.parametrize("base", [UNITARY, wrapped()], ids=["unitary", "custom"])
def test_a_controlled_gate_becomes_a_multiplexer(base):
    result = lowered(with_phase(base.control(1, annotated=False)))
    implements(result, np.exp(0.2j) * placed(controlled(Operator(base).data, 1), [1, 2, 3, 0]))
    assert cx(result) == 45


def test_state_preparations_and_isometries():
    state, columns = haar_state(4), haar(4)[:, :4]
    preparation = lib.StatePreparation(state)
    result = lowered(with_phase(preparation))
    close(aer_state(result), np.exp(0.2j) * state)
    assert cx(result) == 7
    implements(
        lowered(with_phase(preparation.inverse())), Operator(with_phase(preparation.inverse())).data
    )
    result = lowered(with_phase(lib.Isometry(columns, 1, 0)))
    implements(result, np.exp(0.2j) * np.vstack([columns, 0 * columns]))
    assert cx(result) == 41
    for label in ("r+", "1", 2):
        close(
            aer_state(lowered(with_phase(lib.StatePreparation(label)))),
            Statevector(with_phase(lib.StatePreparation(label))),
        )


def test_initialize_keeps_its_resets():
    circuit = QuantumCircuit(4)
    circuit.x(circuit.qubits)
    circuit.initialize(haar_state(4))
    result = FlagSynthesis("sdm")(circuit)
    assert (result.count_ops()["reset"], result.count_ops()["cx"]) == (4, 7)
    close(Statevector(result).data, haar_state(4))


def test_control_flow_measurements_and_barriers():
    circuit = QuantumCircuit(4, 1)
    circuit.x(3)
    circuit.barrier()
    circuit.measure(3, 0)
    with circuit.if_test((0, 1)) as otherwise, circuit.for_loop(range(2)):
        circuit.append(wrapped(), range(3))
    with otherwise:
        circuit.z(0)
    before = circuit.copy()
    result = FlagSynthesis("sdm")(circuit)
    assert circuit == before
    assert result.count_ops() == circuit.count_ops()
    assert result[-1].operation.blocks[0][0].operation.blocks[0].count_ops()["cx"] == 19
    result.save_statevector()
    state = np.asarray(AerSimulator().run(result, shots=1).result().get_statevector())[8:]
    close(abs(np.vdot(state, np.linalg.matrix_power(Operator(wrapped()).data, 2)[:, 0])), 1)


def test_unbound_parameters_stay():
    angle = Parameter("angle")
    inner = QuantumCircuit(3, global_phase=angle)
    inner.rx(2 * angle, 1)
    inner.unitary(haar(3), inner.qubits)
    circuit = QuantumCircuit(4, global_phase=3 * angle)
    circuit.append(inner.to_gate(), [3, 1, 0])
    circuit.append(inner.to_gate().control(annotated=True), circuit.qubits)
    circuit.append(lib.HamiltonianGate(np.diag([1, 2]), angle), [0])
    result = FlagSynthesis("sdm")(circuit)
    assert result.count_ops()["cx"] == 19 + 45
    expected = QuantumCircuit(4, global_phase=0.9)
    bound = inner.assign_parameters([0.3]).to_gate()
    expected.append(bound, [3, 1, 0])
    expected.append(bound.control(annotated=True), expected.qubits)
    expected.append(lib.HamiltonianGate(np.diag([1, 2]), 0.3), [0])
    close(Operator(result.assign_parameters([0.3])).data, Operator(expected).data)


@pytest.mark.parametrize("factor", [None, 1, 2])
def test_a_controlled_gate_whose_parameter_was_assigned(factor):
    angle, inner = Parameter("angle"), QuantumCircuit(2)
    inner.rx(angle, 0)
    inner.unitary(haar(2), [0, 1])
    circuit = with_phase(inner.to_gate().control(annotated=False))
    result = FlagSynthesis()(circuit.assign_parameters([factor * angle if factor else 0.6]))
    result = result.assign_parameters([0.6 / factor] if factor else [])
    expected = controlled(Operator(inner.assign_parameters([0.6])).data, 1)
    close(Operator(result).data, np.exp(0.2j) * placed(expected, [1, 2, 0]))


def test_other_gates_are_left_for_qiskit():
    circuit = QuantumCircuit(5)
    circuit.append(lib.QFTGate(5), circuit.qubits)
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.append(lib.MCMTGate(lib.HGate(), 2, 3), circuit.qubits)
    result = FlagSynthesis("sdm")(circuit)
    assert [item.name for item in result.data] == ["qft", "mcx", "mcmt"]
    assert result.data[:2] == circuit.data[:2]  # An MCMTGate does not equal its own copy.
    close(Operator(result).data, Operator(circuit).data)


def test_without_the_pass_qiskit_keeps_nested_unitaries_from_the_plugin():
    options = {
        "basis_gates": ["cx", "u"],
        "unitary_synthesis_plugin_config": {"method": "brick_wall"},
    }
    nested = with_phase(wrapped())
    assert transpile(nested, unitary_synthesis_method="flag", **options).count_ops()["cx"] > 14
    assert transpile(nested, init_method="flag", **options).count_ops()["cx"] == 14
