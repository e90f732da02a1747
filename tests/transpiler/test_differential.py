"""Whatever plain Qiskit transpiles, we do: to the same action, and in no more two-qubit gates."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    BreakLoopOp,
    ContinueLoopOp,
    ControlModifier,
    ForLoopOp,
    Gate,
    IfElseOp,
    Parameter,
)
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap, PassManager, Target
from qiskit.transpiler.passes import HLSConfig, UnitarySynthesis
from qiskit_aer import AerSimulator

import qiskit_flagsynth as fs
from qiskit_flagsynth.runtime.version import QISKIT_VERSION
from tests.checks import close, from_qiskit, holding, slow
from tests.families import haar, haar_state, member, qft
from tests.transpiler import differential, ordinary
from tests.transpiler.differential import BOTH, HEAVY_HEX, distance, is_inside, two_qubit_gates

IBM = {"basis_gates": ["cx", "rz", "sx", "x", "for_loop"], "seed_transpiler": 0}
DEVICES = {"line": CouplingMap.from_line(7), "heavy-hex": HEAVY_HEX}


@pytest.mark.parametrize("first", [slow(0), 100])
def test_the_rule_case_by_case_and_in_total_where_routing_is_random(first):
    found = differential.totals(map(differential.check, range(first, first + 100)))
    routed = np.sum([found[name] for name in ("line", "one-way cx", "one-way ecr", "heavy-hex")], 0)
    assert 0 < routed[0] <= routed[1]


def test_ordinary_circuits_stay_exact_and_get_shorter():
    ours, theirs = np.sum(list(differential.totals(map(ordinary.check, range(40))).values()), 0)
    assert ours < 0.85 * theirs


@pytest.mark.parametrize(
    ("target", "seeds"),
    [
        ("mixed", [2486, 3131, 3997, 5695, 6394, 7405, 14060]),
        ("iswap", [1625, 4511, 5679, 8877]),
        ("rzz", [254, 1221, 1297, 4667, 5127, 7682, 7767, 8327, 9550]),
        ("u3", [9236]),
        ("all-to-all", [2981]),
        ("rotations", [255, 407, 561, 700, 1577]),
        pytest.param("clifford+t", [20724, 21480, 23742], marks=from_qiskit(2, 5)),
    ],
)
def test_the_rule_on_rare_cases(target, seeds):
    outcomes = [differential.check(seed) for seed in seeds]
    assert {outcome.target for outcome in outcomes if outcome} == {target}


@pytest.mark.parametrize(("qubits", "most"), [(3, 16), (4, 62)])
@pytest.mark.parametrize("seed", range(2))
def test_a_cx_takes_about_one_iswap(qubits, most, seed):
    matrix, arguments = haar(qubits, seed), differential.TARGETS["iswap"][1]
    result = transpile(holding(matrix), optimization_level=1, **arguments, **BOTH)
    assert two_qubit_gates(result) <= most
    close(Operator(result).data, matrix)


@pytest.mark.parametrize("target", ["iswap", "rzz"])
@pytest.mark.parametrize("noise", [1e-3, 1e-5, 1e-7, 1e-9])
def test_nearly_trivial_blocks_of_a_matrix_are_not_rounded(target, noise):
    matrix, arguments = member("controlled", 3, 1, noise), differential.TARGETS[target][1]
    result = transpile(holding(matrix), optimization_level=1, **arguments, **BOTH)
    close(Operator(result).data, matrix)


@pytest.mark.parametrize(
    "loader",
    [lib.Isometry(haar_state(4), 0, 0), lib.StatePreparation(haar_state(4))],
    ids=["isometry", "state"],
)
def test_a_reflection_keeps_its_action_and_gets_our_loader(loader):
    oracle = QuantumCircuit(4)
    oracle.cz(0, 2)
    circuit = holding(loader).compose(lib.grover_operator(oracle, holding(loader)))
    ours, plain = (transpile(circuit, optimization_level=1, **IBM, **flags) for flags in (BOTH, {}))
    close(Statevector(ours).data, Statevector(circuit).data)
    assert two_qubit_gates(ours) == two_qubit_gates(plain) - 3 * (11 - 7)


# Qiskit 2.0 does not lower a preparation inside a loop.
@from_qiskit(2, 1)
@pytest.mark.parametrize("kind", [lib.StatePreparation, fs.FlagStatePreparation])
@pytest.mark.parametrize("flags", [BOTH, {}], ids=["flags", "plain"])
def test_a_preparation_is_kept_where_its_replacement_would_show(kind, flags):
    gate, line = (
        kind(haar_state(5)),
        {"coupling_map": CouplingMap.from_line(5), "optimization_level": 1},
    )
    undone, looped = QuantumCircuit(5), QuantumCircuit(5)
    undone.h(undone.qubits)
    undone.append(gate, undone.qubits)
    undone.compose(holding(gate).decompose().inverse(), inplace=True)
    with looped.for_loop(range(2)):
        looped.append(gate, looped.qubits)
    for circuit, zero in ((undone, True), (looped, True), (holding(gate), False)):
        result = transpile(circuit, qubits_initially_zero=zero, **line, **IBM, **flags)
        assert distance(circuit, result, zero) <= 1e-11


@pytest.mark.parametrize("name", ["one-way cx", "one-way ecr", "u3"])
def test_translation_by_synthesis(name):
    circuit, arguments = holding(haar(2)), differential.TARGETS[name][1]
    circuit.h(0)
    for flags in differential.FLAGS[1:]:
        result = transpile(
            circuit, translation_method="synthesis", seed_transpiler=0, **arguments, **flags
        )
        assert is_inside(result, **arguments)
        assert distance(circuit, result, False) <= 1e-9


@pytest.mark.parametrize("link", [(0, 1), (1, 0)])
def test_the_plugin_keeps_to_the_basis_and_the_direction(link):
    def synthesis():
        return UnitarySynthesis(
            ["cx", "rz", "sx"],
            coupling_map=CouplingMap([link]),
            natural_direction=True,
            method="flag",
        )

    followed = PassManager([synthesis(), UnitarySynthesis(min_qubits=9)])
    for result in (synthesis()(holding(haar(2))), followed.run(holding(haar(2)))):
        assert is_inside(result, basis_gates=["cx", "rz", "sx"], coupling_map=CouplingMap([link]))
        close(Operator(result).data, haar(2))


# Qiskit 2.0 hands a plugin nothing but unitaries.
@from_qiskit(2, 1)
def test_the_plugin_takes_the_gates_that_its_pass_names():
    circuit = QuantumCircuit(2)
    circuit.rz(0.3, 0)
    circuit.swap(0, 1)
    result = UnitarySynthesis(["cx", "rx", "ry"], synth_gates=["rz"], method="flag")(circuit)
    assert "rz" not in result.count_ops()
    assert result.count_ops()["swap"] == 1
    close(Operator(result).data, Operator(circuit).data)


@pytest.mark.parametrize("flags", differential.FLAGS[1:], ids=["both", "plugin", "stage"])
@pytest.mark.parametrize("target", ["rotations", "line"])
@pytest.mark.parametrize("level", [0, 2])
def test_a_loop_is_lowered_when_nothing_else_is_left(flags, target, level):
    if QISKIT_VERSION < (2, 1) and "init_method" not in flags:
        pytest.skip("Qiskit 2.0 enters a loop only if it has work outside, which needs the stage")
    circuit, arguments = holding(haar(3)), differential.TARGETS[target][1]
    with circuit.for_loop(range(2)):
        circuit.append(lib.StatePreparation(haar_state(3), inverse=True), circuit.qubits)
    result = transpile(circuit, optimization_level=level, seed_transpiler=0, **arguments, **flags)
    assert is_inside(result, **arguments)
    assert distance(circuit, result, True) <= 1e-9


@pytest.mark.parametrize("kind", [BreakLoopOp, ContinueLoopOp])
def test_a_loop_that_is_left_early(kind):
    circuit, leave = QuantumCircuit(3, 1), kind(3, 1).name
    with circuit.for_loop(range(3)):
        circuit.unitary(lib.CCXGate(), circuit.qubits)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            getattr(circuit, leave)()
    target = Target.from_configuration(["cx", "rz", "sx", "measure"])
    for name, operation in (("for_loop", ForLoopOp), ("if_else", IfElseOp), (leave, kind)):
        target.add_instruction(operation, name=name)
    results = [
        transpile(circuit, target=target, optimization_level=0, **flags)
        for flags in differential.FLAGS[1:]
    ]
    for result in (*results, fs.CliffordTSynthesis(1e-3)(circuit)):
        assert [name for name, _ in differential.instructions(result)].count(leave) == 1
        assert 0 < two_qubit_gates(result) <= 8


def test_a_definition_that_raises_until_it_is_bound():
    class Late(Gate):
        def _define(self):
            raise RuntimeError("not yet")

    circuit = holding(Late("late", 1, [Parameter("t")]))
    assert fs.FlagSynthesis()(circuit).count_ops() == {"late": 1}


def test_what_a_target_runs_or_the_user_configures_is_left_alone():
    circuit = QuantumCircuit(7)
    circuit.initialize(haar_state(7))
    circuit.unitary(haar(7), circuit.qubits)
    assert transpile(circuit, AerSimulator(), **BOTH).count_ops() == {"initialize": 1, "unitary": 1}

    class Mine:
        def run(self, *_, **__):
            return holding(lib.CZGate())

    config, diagonal = HLSConfig(diagonal=[Mine()]), lib.DiagonalGate([1, 1j, 1, 1j])
    result = transpile(holding(diagonal), basis_gates=["cz", "u"], hls_config=config, **BOTH)
    assert result.count_ops() == {"cz": 1}


@pytest.mark.parametrize(
    ("matrix", "controls", "most"),
    [
        (haar(1), 10, 430),
        (haar(1), 14, 830),
        (haar(1), 24, 2400),
        (lib.RYGate(0.3).to_matrix(), 8, 104),
        (np.diag([1, -1]), 8, 226),
        (haar(2), 13, 1200),
    ],
)
@from_qiskit(2, 6)
def test_many_controls_cost_no_more_than_quadratically(matrix, controls, most):
    circuit = holding(AnnotatedOperation(lib.UnitaryGate(matrix), ControlModifier(controls, 5)))
    assert two_qubit_gates(transpile(circuit, optimization_level=1, **IBM, **BOTH)) <= most


# Plain Qiskit 2.0 takes minutes for the last.
@from_qiskit(2, 1)
@pytest.mark.parametrize(
    "matrix", [haar(1), lib.RYGate(0.3).to_matrix(), np.diag([1, -1]), haar(2)]
)
def test_many_controls_cost_no_more_than_in_qiskit(matrix):
    circuit = holding(AnnotatedOperation(lib.UnitaryGate(matrix), ControlModifier(8)))
    ours, plain = (two_qubit_gates(transpile(circuit, **IBM, **flags)) for flags in (BOTH, {}))
    assert ours <= plain


@from_qiskit(2, 1)
def test_a_controlled_half_turn_borrows_idle_qubits():
    circuit = QuantumCircuit(10)
    circuit.h(range(6))
    circuit.append(
        AnnotatedOperation(lib.UnitaryGate(lib.HGate()), ControlModifier(6, 9)), range(7)
    )
    result = transpile(circuit, optimization_level=1, **IBM, **BOTH)
    assert two_qubit_gates(result) <= 6 * 6
    close(Statevector(result).data, Statevector(circuit).data)


@pytest.mark.full_search
def test_swaps_in_matrices_go_where_level_two_would_remove_them():
    circuit = holding(lib.SwapGate().to_matrix())
    assert two_qubit_gates(transpile(circuit, **IBM, **BOTH)) == 0
    result = transpile(holding(qft(4)), coupling_map=CouplingMap.from_full(4), **IBM, **BOTH)
    assert two_qubit_gates(result) <= 13
    assert distance(holding(qft(4)), result, False) <= 1e-9


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(("qubits", "most"), [(3, 14), (4, 61), (5, 335)])
def test_auto_adds_no_swap_to_a_unitary(device, qubits, most):
    circuit = QuantumCircuit(qubits)
    circuit.unitary(haar(qubits), np.roll(range(qubits), 1).tolist())
    options = {
        "unitary_synthesis_method": "flag",
        "unitary_synthesis_plugin_config": {"block_qubits": 4},
    }
    result = transpile(circuit, coupling_map=DEVICES[device], **IBM, **options)
    assert two_qubit_gates(result) <= most
    assert distance(circuit, result, False) <= 1e-9


def test_our_gates_know_the_target_with_no_flag():
    def count(gate, **more):
        result = transpile(holding(gate), coupling_map=DEVICES["line"], **IBM, **more)
        assert distance(holding(gate), result, True) <= 1e-9
        return two_qubit_gates(result)

    assert count(fs.FlagUnitaryGate(haar(4))) == count(fs.FlagUnitaryGate(haar(4)).inverse()) == 61
    assert count(fs.FlagStatePreparation(haar_state(6))) <= 45
    assert count(fs.FlagUnitaryGate(haar(3), method="sdm")) > 19
    config = HLSConfig(flag_unitary=[("default", {"method": "sdm"})])
    assert count(fs.FlagUnitaryGate(haar(3)), hls_config=config) > 19
