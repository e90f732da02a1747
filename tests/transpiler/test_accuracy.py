"""The pass manager is as accurate as it was allowed to be, and says no more than is true."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, state_fidelity
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import qiskit_flagsynth as fs
from qiskit_flagsynth.runtime.version import QISKIT_VERSION
from qiskit_flagsynth.transpiler.selection.rounding import Audit, Change, _Comparison
from tests.checks import from_qiskit, holding
from tests.families import evolution, haar
from tests.transpiler.differential import two_qubit_gates
from tests.transpiler.ordinary import add_gates

IBM = {"basis_gates": ["cz", "rz", "sx", "x"], "seed_transpiler": 1}
LINE = {**IBM, "coupling_map": CouplingMap.from_line(6)}


def unitary(circuit):
    """The operator without the layout. Qiskit is not asked to synthesise, since it would round."""
    if len(circuit) < 300:
        return Operator(circuit)
    circuit = circuit.copy()
    circuit.save_unitary()
    return Operator(AerSimulator(method="unitary").run(circuit).result().get_unitary())


def infidelity(circuit, result):
    """By the distance between the matrices, which resolves far less than their overlap does."""
    wanted, found = unitary(circuit).data, unitary(result)
    if result.layout is not None:
        first, last = result.layout.initial_index_layout(), result.layout.final_index_layout(False)
        found = Operator(lib.PermutationGate(last)) @ found
        found = found @ Operator(lib.PermutationGate(np.argsort(first)))
    overlap = np.vdot(found.data, wanted)
    chord = np.linalg.norm(found.data * np.exp(1j * np.angle(overlap)) - wanted) ** 2 / len(wanted)
    return chord * (1 - chord / 4)


def steps(count, names=("rzz",), angle=4e-5, qubits=6):
    circuit = QuantumCircuit(qubits)
    for _ in range(count):
        for low in range(qubits - 1):
            for name in names:
                getattr(circuit, name)(angle, low, low + 1)
        circuit.rx(0.01, circuit.qubits)
    return circuit


def nearly_undone(count):
    """No angle is near a special value, but the sums of neighbouring ones are."""
    circuit = QuantumCircuit(6)
    for step in range(count):
        circuit.rzz(0.7, step % 5, step % 5 + 1)
        circuit.rz(0.4, 0)
        circuit.cz(0, 1)
        circuit.rz(-0.4 + 8e-6, 0)
        circuit.rzz(-0.7 + 4e-5, step % 5, step % 5 + 1)
    return circuit


def as_unitaries(count):
    circuit = QuantumCircuit(6)
    for step in range(count):
        circuit.unitary(lib.RZZGate(4e-5).to_matrix(), [step % 5, step % 5 + 1])
    return circuit


FRAGILE = {
    "tiny": steps(100),
    "three axes": steps(30, ("rxx", "ryy", "rzz")),
    "near a quarter turn": steps(40, angle=np.pi / 2 + 4e-5),
    "near a half turn": steps(40, ("cp",), np.pi - 8e-5),
    "nearly undone": nearly_undone(100),
    "unitaries": as_unitaries(100),
}


@pytest.mark.parametrize("name", FRAGILE)
@pytest.mark.parametrize(
    ("level", "device"),
    [(0, IBM), (1, LINE), (2, LINE), (2, {"basis_gates": ["rzz", "rz", "sx"]}), (3, IBM)],
)
def test_rounding_does_not_add_up(name, level, device):
    quick = {"unitary_synthesis_plugin_config": {"effort": 0.01}}
    result = fs.generate_flag_pass_manager(level, **device, **quick).run(FRAGILE[name])
    assert infidelity(FRAGILE[name], result) <= 1e-8
    assert "fidelity" not in result.metadata


def test_qiskit_itself_rounds_those_circuits():
    for name in ("tiny", "three axes", "nearly undone", "unitaries"):
        assert infidelity(FRAGILE[name], transpile(FRAGILE[name], **LINE)) > 1e-7


def test_a_wide_unbound_circuit_keeps_its_tiny_gates():
    circuit = steps(20, qubits=40)
    circuit.rx(Parameter("a"), 0)
    circuit.measure_all()
    result = fs.generate_flag_pass_manager(**IBM).run(circuit)
    assert two_qubit_gates(result) > max(two_qubit_gates(transpile(circuit, **IBM)), 39 * 20)


@from_qiskit(2, 5)
def test_rounding_does_not_add_up_in_clifford_t():
    circuit = QuantumCircuit(1)
    for _ in range(400):
        circuit.rz(np.pi / 4 + 2e-6, 0)
        circuit.barrier()
    result = fs.generate_flag_pass_manager(basis_gates=["cx", "h", "s", "t"]).run(circuit)
    assert infidelity(circuit, result) <= 1e-8


@pytest.mark.parametrize("wanted", [1, 0.9999, 0.9])
@pytest.mark.parametrize("level", [0, 2])
def test_rounding_counts_against_a_fidelity(wanted, level):
    circuit = steps(120, angle=5e-5, qubits=4)
    result = fs.generate_flag_pass_manager(level, fidelity=wanted, **IBM).run(circuit)
    assert wanted <= result.metadata["fidelity"] <= 1 - infidelity(circuit, result) + 1e-15
    assert (two_qubit_gates(result) == 0) == (level == 2 and wanted < 1)


def gaussian(qubits):
    vector = np.exp(-(np.linspace(-3, 3, 2**qubits) ** 2) / 4)
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("kind", [lib.StatePreparation, fs.MPSPreparation.from_statevector])
def test_a_fidelity_reaches_the_preparation_of_a_state(kind):
    vector = gaussian(8)
    result = fs.generate_flag_pass_manager(fidelity=0.99, **IBM).run(holding(kind(vector)))
    assert two_qubit_gates(result) <= 10
    truth = state_fidelity(Statevector(result), vector)
    assert 0.99 <= result.metadata["fidelity"] <= truth + 1e-14


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize(
    "allowed",
    [
        {},
        {"approximation_degree": None},
        {"approximation_degree": 0.99},
        {"unitary_synthesis_plugin_config": {"max_cx": 3}},
    ],
    ids=["gate", "error rates", "degree", "config"],
)
def test_every_allowed_error_is_stated(level, allowed):
    matrix, backend = evolution(3, 0.05, 0), GenericBackendV2(3, seed=0)
    gate = lib.UnitaryGate(matrix) if allowed else fs.FlagUnitaryGate(matrix, fidelity=0.99)
    circuit = holding(holding(gate).to_gate(), gate)
    result = fs.generate_flag_pass_manager(level, backend, seed_transpiler=0, **allowed).run(
        circuit
    )
    truth = 1 - infidelity(holding(matrix @ matrix), result)
    assert 1 - 5 * (1 - truth) - 1e-3 <= result.metadata["fidelity"] <= truth + 1e-14


def test_a_limit_in_an_hls_config_is_stated():
    circuit = holding(fs.FlagUnitaryGate(evolution(2, 0.05, 0)))
    config = HLSConfig(flag_unitary=[("default", {"fidelity": 0.9})])
    result = fs.generate_flag_pass_manager(1, hls_config=config, **IBM).run(circuit)
    assert result.metadata["fidelity"] == pytest.approx(0.9)
    assert 1e-6 < infidelity(circuit, result) <= 0.1


def test_the_error_of_a_fitted_evolution_is_stated():
    hamiltonian = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX", "ZII", "IZI", "YYI"])
    gate = lib.PauliEvolutionGate(hamiltonian, 0.3, synthesis=fs.FlagEvolution(fidelity=0.99))
    result = fs.generate_flag_pass_manager(**IBM).run(holding(gate))
    exact = holding(expm(-0.3j * hamiltonian.to_matrix()))
    assert 0.99 <= result.metadata["fidelity"] <= 1 - infidelity(exact, result) + 1e-14 < 1


def test_gates_that_allow_more_than_the_whole_circuit_are_warned_of():
    circuit = holding(fs.FlagUnitaryGate(haar(2), max_cx=0))
    with pytest.warns(UserWarning, match="fidelity may be as low as"):
        result = fs.generate_flag_pass_manager(fidelity=0.999, **IBM).run(circuit)
    assert result.metadata["fidelity"] == pytest.approx(circuit[0].operation.fidelity)


def test_the_plugins_share_one_fidelity():
    circuit = holding(evolution(3, 0.05, 0)).compose(steps(6, ("rxx", "rzz"), 0.02, 3))
    flags = {"init_method": "flag", "optimization_method": "flag", "optimization_level": 1}
    config = {"circuit_fidelity": 0.995}
    result = transpile(circuit, **IBM, **flags, unitary_synthesis_plugin_config=config)
    assert 0.995 <= result.metadata["fidelity"] <= 1 - infidelity(circuit, result) + 1e-14 < 1


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 1e-9, 1e-6, 1e-4, 0.3]))
def test_the_bound_is_never_below_the_distance(seed, noise):
    rng = np.random.default_rng(seed)
    first = add_gates(rng, QuantumCircuit(4), 25)
    second = first.copy_empty_like()
    for item in first.data:
        second.append(
            item.operation.base_class(*(item.params + noise * rng.normal(size=len(item.params)))),
            item.qubits,
        )
    second = transpile(second, **IBM, routing_method="none")
    found = _Comparison(Change(first, second)).bound(1e-3)
    assert np.sqrt(infidelity(first, second)) <= found + 1e-12


@pytest.mark.parametrize("names", [["h", "s", "t", "cx", "cx"], ["cz", "cx", "t", "ccx", "x"]])
@pytest.mark.parametrize("qubits", [3, 4, 6])
def test_gates_that_cancel_by_chance_do_not_confuse_the_bound(names, qubits, request):
    if QISKIT_VERSION < (2, 1) and qubits == 4 and "ccx" in names:
        reason = "The bound cannot match the gates that Qiskit 2.0 leaves of this circuit."
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    circuit = add_gates(np.random.default_rng(qubits), QuantumCircuit(qubits), 2500, names)
    audit = Audit(circuit)
    generate_preset_pass_manager(2, **IBM).run(circuit, callback=audit)
    assert audit.distance(np.inf) <= 1e-8


def test_a_wrong_global_phase_is_noticed():
    first = add_gates(np.random.default_rng(0), QuantumCircuit(4, global_phase=0.2), 25)
    second = transpile(first, **IBM, routing_method="none")
    assert _Comparison(Change(first, second)).bound(1e-3) <= 1e-11
    second.global_phase += 0.1
    assert _Comparison(Change(first, second)).refined(np.pi / 2) >= 0.1


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_is_close_on_a_wide_routed_circuit(seed):
    circuit = add_gates(np.random.default_rng(seed), QuantumCircuit(30), 300)
    circuit.compose(
        add_gates(np.random.default_rng(seed), QuantumCircuit(30), 40).inverse(),
        front=True,
        inplace=True,
    )
    audit, links = Audit(circuit), CouplingMap.from_grid(5, 6)
    generate_preset_pass_manager(2 + seed % 2, coupling_map=links, **IBM).run(
        circuit, callback=audit
    )
    assert audit.distance(np.inf) <= 1e-4
