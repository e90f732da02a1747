"""Which operations are replaced: by what they are, and only where that costs no more."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, InverseModifier
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap

import qiskit_flagsynth as fs
from tests.checks import close, holding
from tests.families import haar, haar_state
from tests.transpiler.differential import BOTH, distance, two_qubit_gates

IBM = {"basis_gates": ["cz", "rz", "sx", "x"], "seed_transpiler": 0}
PREPARATIONS = {
    "state": lambda: lib.StatePreparation(haar_state(4)),
    "isometry": lambda: lib.Isometry(haar(4)[:, :2], 0, 0),
    "flag": lambda: fs.FlagStatePreparation(haar_state(4)),
    "nested": lambda: holding(lib.StatePreparation(haar_state(4)), lib.QFTGate(4)).to_gate(),
    "multiplexer": lambda: lib.UCGate([haar(1, seed) for seed in range(8)]),
    "diagonal": lambda: lib.DiagonalGate(np.exp(1j * np.arange(16) ** 2)),
    "unitary": lambda: fs.FlagUnitaryGate(haar(4)),
}


@pytest.mark.parametrize("kind", [lib.StatePreparation, fs.FlagStatePreparation])
@pytest.mark.parametrize("names", [("unprep", "prep"), ("state_preparation", "prep_dg")])
@pytest.mark.parametrize("level", [0, 1])
def test_a_name_does_not_say_which_way_a_preparation_runs(kind, names, level):
    gate = kind(haar_state(3))
    for gates in ([gate.inverse().copy(names[0]), gate.copy(names[1])], [gate.copy(names[1])]):
        circuit = holding(*gates)
        result = transpile(circuit, optimization_level=level, **IBM, **BOTH)
        close(Statevector(result).data, Statevector(circuit).data)


def named(name, qubits):
    circuit = QuantumCircuit(qubits, name=name)
    circuit.ry(0.7, circuit.qubits)
    return circuit.to_gate()


@pytest.mark.parametrize("name", ["reset", "id", "barrier", "measure", "delay"])
def test_a_name_does_not_say_that_a_qubit_is_in_zero(name):
    circuit = holding(named(name, 3), lib.StatePreparation(haar_state(3)))
    assert "state_preparation" in fs.FlagSynthesis()(circuit).count_ops()


@pytest.mark.parametrize("name", ["mps", "state_preparation", "t", "h", "id"])
@pytest.mark.parametrize("nested", [False, True])
def test_a_name_does_not_mislead_clifford_t_synthesis(name, nested):
    gate = holding(named(name, 1)).to_gate() if nested else named(name, 1)
    result = fs.CliffordTSynthesis(1e-3)(holding(gate))
    close(Operator(result).data, lib.RYGate(0.7).to_matrix(), 1e-3)


@pytest.mark.parametrize("kind", PREPARATIONS)
@pytest.mark.parametrize("level", [1, 2])
def test_a_gate_and_its_own_inverse_cancel(kind, level):
    gate = PREPARATIONS[kind]()
    circuit = holding(gate)
    circuit.h(0)
    circuit.compose(circuit.inverse(), inplace=True)
    result = transpile(circuit, optimization_level=level, **IBM, **BOTH)
    assert two_qubit_gates(result) == 0
    close(Operator(result).data, np.eye(16))


def test_an_initialize_and_an_annotated_inverse_cancel_too():
    state = haar_state(4)
    undo = AnnotatedOperation(lib.StatePreparation(state), InverseModifier())
    assert fs.FlagSynthesis()(holding(lib.Initialize(state), undo)).count_ops() == {"reset": 4}


@pytest.mark.parametrize("between", ["barrier", "h", "other state", "level 0"])
def test_what_only_looks_like_such_a_pair_stays(between):
    circuit = holding(lib.StatePreparation(haar_state(3)))
    if between in ("barrier", "h"):
        getattr(circuit, between)(1)
    undone = haar_state(3, int(between == "other state"))
    circuit.append(lib.StatePreparation(undone, inverse=True), circuit.qubits)
    result = transpile(circuit, optimization_level=int(between != "level 0"), **IBM, **BOTH)
    assert two_qubit_gates(result) > 0
    close(Statevector(result).data, Statevector(circuit).data)


def short_circuit(qubits, seed):
    circuit = QuantumCircuit(qubits)
    for step in range(2):
        circuit.unitary(haar(1, seed + step), step)
        circuit.cx(step, (step + 1) % qubits)
    return circuit


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("on_line", [False, True])
@pytest.mark.parametrize("kind", ["matrix", 2, 3])
def test_phase_estimation_costs_no_more_than_in_qiskit(kind, on_line, seed):
    unitary = lib.UnitaryGate(haar(2, seed)) if kind == "matrix" else short_circuit(kind, seed)
    circuit = lib.phase_estimation(2 + seed, unitary)
    links = CouplingMap.from_line(circuit.num_qubits) if on_line else None
    found, plain = (transpile(circuit, coupling_map=links, **IBM, **flags) for flags in (BOTH, {}))
    assert two_qubit_gates(found) <= two_qubit_gates(plain)
    assert distance(circuit, found, True) <= 1e-6
