"""Unitaries and isometries to a fidelity, within a number of gates, or for a device."""

import copy
import io
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator, SuperOp, process_fidelity
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_flagsynth as fs
from tests.checks import close, cx, from_qiskit, holding, implements, on_a_line, operator, slow
from tests.families import haar, heisenberg, ising
from tests.transpiler.differential import BOTH, two_qubit_gates


def fidelity(matrix, target):
    return abs(np.vdot(target, matrix[:, : target.shape[1]]) / target.shape[1]) ** 2


def built(target, **limit):
    synthesize = fs.synth_unitary if len(target) == target.shape[1] else fs.synth_isometry
    circuit = on_a_line(synthesize(target, connectivity="line", **limit))
    reached = fidelity(operator(circuit), target)
    close(circuit.metadata["fidelity"], reached)
    assert reached >= limit.get("fidelity", 0) - 1e-14
    assert cx(circuit) <= limit.get("max_cx", np.inf)
    return circuit


@pytest.mark.parametrize(
    ("matrix", "counts"),
    [
        (ising(4, 1), {1e-2: 8, 1e-3: 10}),
        slow(heisenberg(4, 0.1), {1e-3: 11}),
        (haar(4), {1e-3: 56}),
        slow(ising(6, 0.3), {1e-2: 10}),
        (ising(7, 1), {1e-3: 39}),
        (haar(4)[:, :4], {1e-2: 21}),
    ],
)
@pytest.mark.full_search
def test_counts(matrix, counts):
    for loss, most in counts.items():
        assert cx(built(matrix, fidelity=1 - loss)) <= most


@pytest.mark.parametrize("matrix", [haar(2), haar(3), heisenberg(3, 0.4), haar(3)[:, :3]])
@pytest.mark.full_search
def test_a_looser_limit_never_costs_more(matrix):
    found = [cx(built(matrix, fidelity=f)) for f in (1, 1 - 1e-6, 0.999, 0.99, 0.9, 0.5, 1e-3)]
    assert found == sorted(found, reverse=True)
    assert found[-1] == 0 < found[0]


@pytest.mark.parametrize("matrix", [haar(1), haar(3), slow(ising(6, 0.3)), haar(3)[:, :1]])
@pytest.mark.full_search
def test_max_cx(matrix):
    reached = [built(matrix, max_cx=most, effort=0.1).metadata["fidelity"] for most in (0, 7, 40)]
    assert reached[0] <= reached[1] <= reached[2] == 1


def test_the_phase_is_the_nearest_one():
    overlap = np.vdot(ising(3, 1), operator(built(ising(3, 1), fidelity=0.9)))
    close(np.angle(overlap), 0)


@pytest.mark.parametrize(
    "make", [fs.synth_unitary, fs.synth_isometry, fs.FlagUnitaryGate, fs.FlagIsometryGate]
)
@pytest.mark.parametrize(
    "limit",
    [
        {"fidelity": 0},
        {"fidelity": 1.1},
        {"fidelity": "0.9"},
        {"max_cx": -1},
        {"max_cx": 2.0},
        {"fidelity": 0.9, "max_cx": 3},
    ],
)
def test_a_bad_limit_is_refused_before_the_matrix_is_read(make, limit):
    with pytest.raises((TypeError, ValueError), match=min(limit)):
        make("no matrix", **limit)


@pytest.mark.parametrize("kind", [fs.FlagUnitaryGate, fs.FlagIsometryGate])
def test_a_gate_with_a_limit_is_one_circuit_everywhere(kind):
    gate = kind(haar(3), fidelity=0.95)
    matrix, file = Operator(gate).data, io.BytesIO()
    assert 0.95 <= gate.fidelity < 1
    close(fidelity(matrix, haar(3)), gate.fidelity)
    implements(gate.definition, matrix)
    assert gate == kind(haar(3), fidelity=0.95) != kind(haar(3))
    qpy.dump(holding(gate), file)
    stored = qpy.load(io.BytesIO(file.getvalue()))[0], pickle.loads(pickle.dumps(holding(gate)))
    for circuit in (*stored, holding(copy.deepcopy(gate).inverse()).inverse()):
        result = transpile(circuit, basis_gates=["cx", "u"], optimization_level=1, **BOTH)
        close(Operator(result).data, matrix)
        assert two_qubit_gates(result) < 14
    close(Operator(gate.control(1)).data[1::2, 1::2], matrix)


@pytest.mark.parametrize("switch", BOTH)
@pytest.mark.parametrize("qubits", [2, 3])
def test_the_config_limits_each_matrix(switch, qubits):
    options = {switch: "flag", "unitary_synthesis_plugin_config": {"max_cx": 2}}
    result = transpile(holding(haar(qubits)), basis_gates=["cz", "rz", "sx"], **options)
    assert two_qubit_gates(result) == 2


@pytest.mark.full_search
def test_the_pass_manager_shares_a_fidelity_among_the_matrices():
    circuit = holding(*[heisenberg(3, 0.2)] * 3)
    manager = fs.generate_flag_pass_manager(1, basis_gates=["cx", "u"], fidelity=0.9)
    result = manager.run(circuit)
    assert two_qubit_gates(result) <= 18
    assert fidelity(Operator(result).data, Operator(circuit).data) >= 0.9


def line_target(gate, error=None, **bounds):
    target = Target(num_qubits=4)
    links = CouplingMap.from_line(4).get_edges()
    target.add_instruction(
        gate, {link: InstructionProperties(error=error) for link in links}, **bounds
    )
    for one in (RZGate(Parameter("a")), SXGate()):
        target.add_instruction(
            one, {(qubit,): InstructionProperties(error=0) for qubit in range(4)}
        )
    return target


@pytest.mark.full_search
@pytest.mark.slow
def test_a_gate_is_kept_only_if_it_gains_more_than_its_error_loses():
    matrix, target, noise = heisenberg(4, 0.1), line_target(CZGate(), 5e-3), NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(5e-3 * 4 / 3, 2), "cz")
    options = {"target": target, "initial_layout": [0, 1, 2, 3], "seed_transpiler": 0}
    result = fs.generate_flag_pass_manager(1, approximation_degree=None, **options).run(
        holding(matrix)
    )
    result.save_superop()
    channel = (
        AerSimulator(method="superop", noise_model=noise).run(result).result().data()["superop"]
    )
    assert process_fidelity(SuperOp(channel), Operator(matrix)) >= 0.93
    exact = fs.generate_flag_pass_manager(0, **options).run(holding(matrix))
    close(Operator(exact).data, matrix)


@pytest.mark.parametrize(
    ("gate", "matrix", "most"),
    [("rzz", haar(3), 11), ("rzz", haar(4), 49), ("iswap", haar(3), 14), ("iswap", haar(4), 61)],
)
@pytest.mark.parametrize("switch", BOTH)
@pytest.mark.full_search
def test_a_matrix_is_fitted_in_the_targets_own_gate(gate, matrix, most, switch):
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.unitary(matrix, np.roll(range(circuit.num_qubits), 1).tolist())
    links = CouplingMap.from_line(circuit.num_qubits)
    options = {"basis_gates": [gate, "rz", "sx"], "coupling_map": links, switch: "flag"}
    result = transpile(circuit, optimization_level=1, seed_transpiler=0, **options)
    assert two_qubit_gates(result) <= most
    close(Operator.from_circuit(result).data, Operator(circuit).data)


@from_qiskit(2, 2)
@pytest.mark.full_search
def test_angles_stay_within_the_targets_bounds(monkeypatch):
    from qiskit.transpiler import WrapAngleRegistry
    from qiskit.transpiler.passes import WrapAngles

    def fold(angles, _):
        """Write an RZZ with an angle in [-π/2, 0] by its mirror image."""
        circuit = QuantumCircuit(2)
        for gate in (SXGate(), SXGate(), RZZGate(-angles[0]), SXGate(), SXGate()):
            circuit.append(gate, range(gate.num_qubits))
        return circuit_to_dag(circuit)

    registry = WrapAngleRegistry()
    registry.add_wrapper("rzz", fold)
    monkeypatch.setattr(WrapAngles, "DEFAULT_REGISTRY", registry)
    target = line_target(RZZGate(Parameter("t")), angle_bounds=[(0, np.pi / 2)])
    options = {"target": target, "initial_layout": [0, 1, 2], "seed_transpiler": 0}
    result = fs.generate_flag_pass_manager(1, **options).run(holding(haar(3)))
    angles = [item.params[0] for item in result.data if item.name == "rzz"]
    assert len(angles) == 11
    assert 0 <= min(angles) <= max(angles) <= np.pi / 2
    close(Operator(result).data[:8, :8], haar(3))
