"""`generate_flag_pass_manager`, and the translation stage that it switches on."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, StagedPassManager, TranspilerError

from qiskit_flagsynth import FlagUnitaryGate, generate_flag_pass_manager
from tests.checks import BASIS, close, counts, holding, implements
from tests.families import evolution, haar
from tests.transpiler import differential
from tests.transpiler.differential import BOTH, distance, is_inside, two_qubit_gates

BACKEND = GenericBackendV2(
    4, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(4), seed=0
)
UNEVEN = {"mixed": differential.mixed_target(), "one-way": differential.one_way_target()}


@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [
        ((1, BACKEND), {}),
        ((BACKEND,), {}),
        ((BACKEND.target,), {}),
        ((), {"backend": BACKEND, "optimization_level": 3}),
        ((1, BACKEND.target), {}),
        ((None, None, BACKEND.target), {}),
        ((0,), {"target": BACKEND.target, "initial_layout": [3, 2, 1, 0]}),
        ((), {"backend": BACKEND, "unitary_synthesis_method": "flag", "fidelity": 1}),
    ],
)
def test_it_takes_the_arguments_of_qiskits_function(arguments, keywords):
    manager = generate_flag_pass_manager(*arguments, seed_transpiler=0, **keywords)
    assert isinstance(manager, StagedPassManager)
    circuit = holding(holding(haar(4)).to_gate())
    result = manager.run(circuit)
    assert is_inside(result, BACKEND.target)
    assert two_qubit_gates(result) == 61
    assert distance(circuit, result, False) <= 1e-9


def test_no_level_means_the_configured_one(tmp_path, monkeypatch):
    (tmp_path / "settings.conf").write_text("[default]\ntranspile_optimization_level = 0\n")
    monkeypatch.setenv("QISKIT_SETTINGS", str(tmp_path / "settings.conf"))
    circuit = QuantumCircuit(2)
    circuit.cx([0, 0], [1, 1])
    for level, count in ((None, 2), (2, 0)):
        assert two_qubit_gates(generate_flag_pass_manager(level, BACKEND).run(circuit)) == count


def test_a_backend_keeps_its_own_translation_stage():
    class Particular(GenericBackendV2):
        def get_translation_stage_plugin(self):
            return "no_such_stage"

    with pytest.raises(TranspilerError, match="no_such_stage"):
        generate_flag_pass_manager(backend=Particular(2))


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"fidelity": 1.5}, ValueError, "fidelity"),
        ({"fidelity": "high"}, TypeError, "fidelity"),
        ({"epsilon": 0}, ValueError, "epsilon"),
        ({"epsilon": 1e-3}, ValueError, "Clifford"),
        ({"epsilon": 1e-3, "init_method": "default"}, ValueError, "init_method"),
        ({"backend": "ibm_fez"}, TypeError, "backend must be a Backend object, not 'ibm_fez'"),
        ({"target": "ibm_fez"}, TypeError, "target must be a Target"),
        ({"executor": ThreadPoolExecutor}, TypeError, "not the class"),
        ({"objective": "speed"}, ValueError, "Unknown objective 'speed'"),
        ({"keep_layers": "yes"}, TypeError, "keep_layers"),
        ({"optimization_level": 4}, ValueError, "optimization level 4"),
        ({"optimisation": 1}, TypeError, "optimisation"),
    ],
)
def test_bad_arguments(keywords, error, message):
    with pytest.raises(error, match=message):
        generate_flag_pass_manager(basis_gates=BASIS, **keywords)


@pytest.mark.parametrize("level", [0, 2])
def test_epsilon_holds_for_the_whole_circuit(level):
    basis = differential.CLIFFORD_T
    manager = generate_flag_pass_manager(level, basis_gates=basis, epsilon=1e-2)
    result = manager.run(holding(haar(2)))
    assert set(result.count_ops()) <= set(basis)
    assert 1e-4 < np.linalg.norm(Operator(result).data - haar(2), 2) <= 1e-2


def test_a_one_qubit_gate_takes_three_rotations_even_at_level_zero():
    circuit = QuantumCircuit(1)
    circuit.u(1, 2, 3, 0)
    result = generate_flag_pass_manager(0, basis_gates=BASIS).run(circuit)
    assert counts(result) == (0, 3)
    implements(result, Operator(circuit).data)


@pytest.mark.parametrize("links", [None, CouplingMap.from_line(2)], ids=["all", "line"])
@pytest.mark.parametrize("basis", [BASIS, ["cx", "rz", "sx"]])
def test_approximation_degree_is_for_the_stages(basis, links):
    circuit = holding(evolution(2, 1e-2, 0))
    options = {"basis_gates": basis, "coupling_map": links, "approximation_degree": 0.9}
    assert two_qubit_gates(generate_flag_pass_manager(1, **options).run(circuit)) == 0
    assert two_qubit_gates(transpile(circuit, optimization_level=1, **options, **BOTH)) == 0
    exact = transpile(circuit, optimization_level=0, unitary_synthesis_method="flag", **options)
    close(Operator(exact).data, evolution(2, 1e-2, 0))


@pytest.mark.parametrize("target", UNEVEN.values(), ids=UNEVEN)
@pytest.mark.parametrize("level", range(4))
def test_any_gate_reaches_an_uneven_target(target, level):
    circuit = QuantumCircuit(3, 1)
    for a, b in [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2)]:
        circuit.cx(a, b)
        circuit.cu(0.1, Parameter(f"t{a}{b}"), 0.3, 0.4, a, b)
        with circuit.if_test((0, 0)):
            circuit.ecr(a, b)
    circuit.unitary(haar(3), circuit.qubits)
    result = generate_flag_pass_manager(level, target=target, seed_transpiler=0).run(circuit)
    assert is_inside(result, target)
    assert distance(circuit, result, True) <= 1e-9


@pytest.mark.parametrize("target", UNEVEN.values(), ids=UNEVEN)
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("qubits", [2, 3])
def test_a_matrix_reaches_an_uneven_target_with_any_one_switch(target, level, qubits):
    options = {"target": target, "optimization_level": level, "seed_transpiler": 0}
    for gate, flags in [
        (FlagUnitaryGate(haar(qubits)), {}),
        *((haar(qubits), flags) for flags in differential.FLAGS[1:]),
    ]:
        result = transpile(holding(gate), **options, **flags)
        assert is_inside(result, target)
        assert distance(holding(gate), result, False) <= 1e-9
