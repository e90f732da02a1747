"""Clifford+T circuits in each kind of basis, beside plain Qiskit."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library as lib
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import HLSConfig

import qiskit_flagsynth as fs
from tests.checks import close, from_qiskit, holding, slow
from tests.clifford_t.test_clifford_t import BASIS, BOTH, t_gates
from tests.families import haar
from tests.transpiler.differential import is_inside

GATES = lib.get_standard_gate_name_mapping()
NO_S = ["cx", "h", "t", "tdg"]
BASES = [
    NO_S,
    BASIS,
    ["cx", "h", "t"],
    ["cz", "sx", "s", "t"],
    ["ecr", "sx", "x", "t", "tdg"],
    ["cx", "h", "sdg", "tdg", "y"],
]
each_basis = pytest.mark.parametrize("basis", BASES, ids=" ".join)


def random_circuit(names, seed, qubits=3, size=25):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for gate in (GATES[name] for name in rng.choice(names, size)):
        angles = rng.choice([0.5, -0.5, np.pi / 4, np.pi / 2, 1e-9], len(gate.params))
        places = rng.choice(qubits, gate.num_qubits, replace=False).tolist()
        circuit.append(gate.base_class(*angles), places)
    return circuit


def error(result, circuit):
    return np.linalg.norm(Operator.from_circuit(result).data - Operator(circuit).data, 2)


@settings(max_examples=60)
@given(st.sampled_from(BASES), st.integers(0, 10**6))
def test_a_circuit_in_the_basis_keeps_its_operator_and_does_not_grow(basis, seed):
    circuit = random_circuit(basis, seed)
    result = fs.synth_clifford_t(circuit, epsilon=0.1, basis_gates=basis)
    assert set(result.count_ops()) <= set(basis)
    close(Operator(result).data, Operator(circuit).data)
    assert (t_gates(result), len(result)) <= (t_gates(circuit), len(circuit))


@settings(max_examples=24)
@given(st.sampled_from(BASES), st.integers(0, 10**6), st.sampled_from([0.3, 1e-2, 1e-5]))
def test_the_bound_holds_with_merged_and_dropped_rotations(basis, seed, epsilon):
    names = ["cx", "cz", "h", "s", "sx", "y", "t", "tdg", "rz", "rx", "ry", "p", "cp", "u"]
    circuit = random_circuit(names, seed, size=14)
    result = fs.CliffordTSynthesis(epsilon, basis_gates=basis)(circuit)
    assert set(result.count_ops()) <= set(basis)
    assert error(result, circuit) <= result.metadata["error_bound"] + 1e-13 <= epsilon + 1e-13


@pytest.mark.parametrize("basis", [NO_S, BASIS, None])
def test_a_decomposed_toffoli_stays_as_it_is(basis):
    result = fs.synth_clifford_t(lib.CCXGate().definition, epsilon=1e-3, basis_gates=basis)
    assert (t_gates(result), len(result)) == (7, 15)


def test_a_basis_without_s_costs_a_few_t_gates_at_most():
    for source, blocks in ((lib.RZGate(0.5), 1), (haar(1), 1), (haar(2), 8)):
        full, small = (
            fs.synth_clifford_t(source, epsilon=1e-4, basis_gates=b) for b in (None, NO_S)
        )
        close(Operator(small).data, Operator(full).data)
        assert t_gates(small) <= t_gates(full) + 4 + 2 * blocks


def test_t_gates_merge_across_other_gates():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 1, 2)
    circuit.ccx(0, 1, 3)
    result = fs.CliffordTSynthesis(1e-3)(circuit)
    assert t_gates(result) == 8
    close(Operator(result).data, Operator(circuit).data)


def test_rotations_do_not_merge_across_a_measurement_or_a_barrier():
    circuit = QuantumCircuit(2, 1)
    for stop in (lambda: circuit.measure(0, 0), circuit.barrier, lambda: None):
        circuit.rx(np.pi / 4, 0)
        stop()
    assert t_gates(fs.CliffordTSynthesis(1e-3)(circuit)) == 3


@each_basis
@pytest.mark.parametrize("level", [0, slow(1), 2, slow(3)])
@from_qiskit(2, 5)
def test_never_more_t_gates_than_qiskit(basis, level):
    exact = random_circuit(["ccx", "cx", "h", "t", "x", "s", "cz"], level, size=8)
    for circuit in (exact, random_circuit(basis, level), holding(lib.RZGate(0.5))):
        options = {"basis_gates": basis, "optimization_level": level}
        plain = t_gates(transpile(circuit, **options))
        for result in (
            transpile(circuit, **options, **BOTH),
            fs.generate_flag_pass_manager(**options).run(circuit),
        ):
            assert set(result.count_ops()) <= set(basis)
            assert t_gates(result) <= plain
            assert error(result, circuit) <= 1e-10


@pytest.mark.parametrize("level", [0, 2])
@from_qiskit(2, 5)
def test_angles_with_few_digits_are_rounded_as_qiskit_does(level):
    circuit = QuantumCircuit(2)
    circuit.rz(0.7854, 0)
    circuit.u(1.5707963, 0, 3.1415927, 1)
    circuit.cp(1.5707963, 0, 1)
    circuit.rx(1e-7, 0)
    options = {"basis_gates": BASIS, "optimization_level": level}
    result = fs.generate_flag_pass_manager(**options).run(circuit)
    assert t_gates(result) <= t_gates(transpile(circuit, **options)) <= 4
    assert error(result, circuit) <= 1.2e-6
    strict = fs.generate_flag_pass_manager(**options, epsilon=5e-7).run(circuit)
    assert error(strict, circuit) <= 5e-7
    if not level:  # From level 2, Qiskit's init stage drops the small rotation first.
        assert error(result, circuit) <= result.metadata["error_bound"]


@pytest.mark.parametrize("basis", [BASIS, NO_S], ids=" ".join)
@pytest.mark.parametrize("level", [0, 2, 3])
def test_epsilon_on_a_routed_target(basis, level):
    line = CouplingMap.from_line(3, bidirectional=False)
    circuit = holding(haar(2))
    circuit.add_bits(QuantumCircuit(3).qubits[2:])
    circuit.ccx(0, 2, 1)
    unrouted = t_gates(fs.synth_clifford_t(circuit, epsilon=1e-3, basis_gates=basis))
    target = Target.from_configuration(basis, coupling_map=line)
    for options in ({"target": target}, {"basis_gates": basis, "coupling_map": line}):
        manager = fs.generate_flag_pass_manager(level, epsilon=1e-3, seed_transpiler=0, **options)
        result = manager.run(circuit)
        for item in result.data:
            qubits = tuple(result.find_bit(qubit).index for qubit in item.qubits)
            assert target.instruction_supported(item.name, qubits)
        assert error(result, circuit) <= 1e-3
        assert t_gates(result) <= 1.1 * unrouted


@pytest.mark.parametrize("basis", [BASIS, NO_S], ids=" ".join)
@pytest.mark.parametrize("epsilon", [1e-2, None])
@from_qiskit(2, 5)
def test_the_translation_plugin_keeps_to_a_one_way_map(basis, epsilon):
    device = {"basis_gates": basis, "coupling_map": CouplingMap.from_line(3, bidirectional=False)}
    circuit, flags = (
        random_circuit(["ccx", "cx", "rz"], 0, size=5),
        {"translation_method": "flag", "seed_transpiler": 0},
    )
    config = {"unitary_synthesis_plugin_config": {"epsilon": epsilon}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = [
            fs.generate_flag_pass_manager(**device, **flags, epsilon=epsilon).run(circuit),
            transpile(circuit, **device, **flags, **config, init_method="flag"),
        ]
    for result in results:
        assert is_inside(result, **device)
        assert error(result, circuit) <= (epsilon or 1e-9)


def test_epsilon_on_a_backend():
    backend = GenericBackendV2(
        3, ["cx", "h", "s", "t", "id"], coupling_map=[[0, 1], [1, 2]], seed=0
    )
    circuit = holding(lib.QFTGate(3))
    result = fs.generate_flag_pass_manager(backend=backend, epsilon=1e-2).run(circuit)
    assert set(result.count_ops()) <= set(backend.operation_names)
    assert error(result, circuit) <= 1e-2


@from_qiskit(2, 5)
def test_an_epsilon_that_cannot_be_honoured_is_warned_of():
    from qiskit.transpiler import generate_preset_clifford_t_pass_manager

    circuit, advice = holding(haar(2)), r"generate_flag_pass_manager\(\.\.\., epsilon"
    options = {
        "basis_gates": BASIS,
        "unitary_synthesis_method": "flag",
        "unitary_synthesis_plugin_config": {"epsilon": 1e-2},
    }
    with pytest.warns(UserWarning, match=advice):
        generate_preset_clifford_t_pass_manager(**options).run(circuit)
    with pytest.warns(UserWarning, match=advice):
        transpile(circuit, **options)
    with pytest.warns(UserWarning, match=advice):
        fs.generate_flag_pass_manager(optimization_method="default", **options)
    hls = HLSConfig(flag_unitary=[("default", {"epsilon": 1e-2})])
    with pytest.warns(UserWarning, match=advice):
        transpile(holding(fs.FlagUnitaryGate(haar(1))), basis_gates=BASIS, hls_config=hls)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        transpile(circuit, init_method="flag", **options)
        fs.generate_flag_pass_manager(**options).run(circuit)


@pytest.mark.parametrize(
    ("basis", "kind", "cause"),
    [
        (["cx", "h", "s"], ValueError, "not universal"),
        (["cx", "x", "t"], ValueError, "not universal"),
        (["h", "t"], ValueError, "no entangling"),
        ("cx h t", TypeError, "list of gate names"),
    ],
)
def test_bad_bases(basis, kind, cause):
    with pytest.raises(kind, match=cause):
        fs.synth_clifford_t(haar(2), epsilon=0.1, basis_gates=basis)
