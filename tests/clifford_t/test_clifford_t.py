import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector, random_clifford
from qiskit_aer import AerSimulator

import qiskit_flagsynth as fs
from benchmarks.clifford_t import Baseline, ansatz, trotter
from qiskit_flagsynth.circuit.rows import NAMES
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit import words
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.rotation import rz_word
from tests.checks import (
    close,
    degenerate_unitaries,
    from_qiskit,
    holding,
    slow,
)
from tests.families import controlled, dense, haar, haar_state, member, placed, random_mps

GATES = {"cx", "cz", "h", "s", "sdg", "t", "tdg", "x", "y", "z", "sx", "sxdg"}
BASIS = ["cx", "h", "s", "sdg", "t", "tdg"]
BOTH = {"unitary_synthesis_method": "flag", "init_method": "flag"}
# The baseline needs a gridsynth that does not panic.
has_baseline = from_qiskit(2, 5)


def t_gates(circuit):
    return fs.count_resources(circuit).t


def distance(circuit, columns):
    assert set(circuit.count_ops()) <= GATES
    run, columns = circuit.copy(), columns.reshape(len(columns), -1)
    state = columns.shape[1] == 1
    run.save_statevector() if state else run.save_unitary()
    result = (
        AerSimulator(method="statevector" if state else "unitary", zero_threshold=0.0)
        .run(run)
        .result()
    )
    found = np.asarray(result.get_statevector() if state else result.get_unitary())
    return np.linalg.norm(found.reshape(len(columns), -1)[:, : columns.shape[1]] - columns, 2)


def checked(source, columns, epsilon):
    circuit = fs.synth_clifford_t(source, epsilon=epsilon)
    # Aer's own rounding grows with the number of gates.
    assert distance(circuit, columns) <= circuit.metadata["error_bound"] + 1e-16 * len(circuit)
    assert circuit.metadata["error_bound"] <= epsilon
    return circuit


@pytest.mark.parametrize(
    ("qubits", "epsilon", "share"),
    [
        (1, 1e-2, 0.4),
        (1, 1e-4, 0.4),
        (2, 1e-3, 0.47),
        (3, 1e-3, 0.33),
        slow(4, 1e-2, 0.28),
        slow(1, 1e-10, 0.4),
        (2, 1e-9, 0.55),
        slow(3, 1e-7, 0.45),
    ],
)
@has_baseline
def test_the_share_of_qiskits_t_gates(qubits, epsilon, share):
    matrices = [haar(qubits, seed) for seed in range(1, 6 if qubits < 2 else 2)]
    flagged = sum(t_gates(checked(matrix, matrix, epsilon)) for matrix in matrices)
    assert flagged <= share * sum(
        Baseline(holding(matrix)).best(epsilon, 3)[0] for matrix in matrices
    )


@has_baseline
def test_states_isometries_and_gates():
    state, tensors, columns = haar_state(6), random_mps([2, 3, 3, 2]), haar(3)[:, :3]
    baseline = Baseline(holding(lib.StatePreparation(state)), 1).best(1e-3, 3)[0]
    assert t_gates(checked(state, state, 1e-3)) <= 0.32 * baseline
    checked(columns, columns, 1e-3)
    checked(fs.MPSPreparation(tensors), dense(tensors), 1e-3)
    checked({"011": 0.6, "100": 0.8j}, np.array([0, 0, 0, 0.6, 0.8j, 0, 0, 0]), 1e-5)
    for gate in (
        fs.FlagUnitaryGate(haar(2)).control(),
        fs.FlagStatePreparation(haar_state(2)).inverse(),
        lib.RXXGate(0.3),
        Operator(haar(2)),
    ):
        checked(gate, Operator(gate).data, 1e-3)


@settings(max_examples=40)
@given(degenerate_unitaries(1, 2), st.sampled_from([0.5, 1e-2, 1e-4, 1e-7, 3e-12]))
def test_the_error_is_a_guarantee_on_degenerate_input(matrix, epsilon):
    checked(matrix, matrix, epsilon)


@pytest.mark.parametrize("seed", range(3))
def test_a_block_near_a_diagonal_below_the_reach_of_the_searches(seed):
    matrix = member("identity", 1, seed, 1e-6)
    assert t_gates(checked(matrix, matrix, 3e-12)) <= 330


def test_errors_are_added_where_nothing_can_be_simulated():
    circuit, small = QuantumCircuit(30), ansatz(3)
    for start in range(0, 30, 3):
        circuit.compose(small, range(start, start + 3), inplace=True)
    result = fs.synth_clifford_t(circuit, epsilon=1e-2)
    parts = [QuantumCircuit(3) for _ in range(10)]
    for item in result.data:
        qubits = [result.find_bit(qubit).index for qubit in item.qubits]
        parts[qubits[0] // 3].append(item.operation, [qubit % 3 for qubit in qubits])
    phases = [
        np.angle(np.linalg.eigvals((Operator(part) & Operator(small).adjoint()).data * 1))
        for part in parts
    ]
    # The eigenphases of a tensor product are sums.
    centres = [np.angle(np.exp(1j * p).sum()) for p in phases]
    spread = [np.angle(np.exp(1j * (p - c))) for p, c in zip(phases, centres, strict=True)]
    offset = np.angle(np.exp(1j * (sum(centres) + result.global_phase)))
    worst = max(abs(offset + sum(map(end, spread))) for end in (min, max))
    assert worst <= result.metadata["error_bound"] <= 1e-2 < 2 * result.metadata["error_bound"]


def random_circuit(qubits, t_count, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for _ in range(t_count):
        circuit.compose(random_clifford(qubits, seed=rng).to_circuit(), inplace=True)
        circuit.t(0)
    return circuit


def with_phase(matrix):
    return np.exp(0.3j) * np.asarray(Operator(matrix).data)


@pytest.mark.parametrize(
    ("gate", "most"),
    [
        (lib.CHGate(), 2),
        (lib.CSwapGate(), 7),
        (lib.CCXGate(), 7),
        (lib.CCZGate(), 7),
        (lib.CSGate(), 3),
        (lib.iSwapGate(), 0),
        (lib.RCCXGate(), 4),
        (lib.TGate(), 1),
    ],
    ids=lambda g: getattr(g, "name", ""),
)
def test_exact_gates(gate, most):
    order = np.random.default_rng(1).permutation(gate.num_qubits)
    for matrix in (Operator(gate).data, with_phase(placed(gate, order))):
        circuit = checked(matrix, matrix, 0.1)
        assert t_gates(circuit) <= most
        close(Operator(circuit).data, matrix)


@pytest.mark.parametrize(
    ("qubits", "count"), [(1, 20), (2, 4), (2, 14), (3, 5), (3, 12), slow(4, 7)]
)
def test_the_matrix_and_the_state_of_a_clifford_t_circuit(qubits, count):
    for seed in range(3):
        matrix = with_phase(random_circuit(qubits, count, seed))
        circuit = fs.synth_clifford_t(matrix, epsilon=0.1)
        assert t_gates(circuit) <= count
        close(Operator(circuit).data, matrix)
        close(Statevector(fs.synth_clifford_t(matrix[:, 0], epsilon=0.1)).data, matrix[:, 0])


@pytest.mark.parametrize("qubits", [1, 3, 6, 11])
def test_stabilizer_states_take_no_t_gate(qubits):
    states = [
        Statevector(random_clifford(qubits, seed=s).to_circuit()).data * 1j**0.3 for s in range(4)
    ]
    for state in [*states, np.array([1, 1, 1, -1, 1, 1, -1, 1]) / np.sqrt(8)]:
        assert t_gates(checked(state, state, 1e-9)) == 0


@pytest.mark.parametrize("qubits", [2, 3, 4, slow(5)])
def test_diagonals_permutations_and_columns_whose_determinant_allows_it(qubits):
    rng = np.random.default_rng(qubits)
    turns = rng.integers(8, size=2**qubits)
    turns[0] -= turns.sum()
    permutation = np.eye(2**qubits)[rng.permutation(2**qubits)]
    permutation[:, 0] *= np.linalg.det(permutation)
    columns = with_phase(random_circuit(qubits, 4, 0))[:, :2]
    # The search takes many seconds on a permutation of five qubits.
    for matrix in (np.diag(np.exp(1j * np.pi / 4 * turns)), columns, permutation)[: 7 - qubits]:
        assert distance(fs.synth_clifford_t(matrix, epsilon=0.1), matrix) <= 1e-11


def test_a_determinant_can_forbid_an_exact_circuit():
    matrix = controlled(np.eye(2)[::-1], 3)
    assert distance(checked(matrix, matrix, 1e-3), matrix) > 1e-6


@pytest.mark.parametrize(("qubits", "count"), [(1, 150), (2, 40), (5, 30)])
def test_clifford_t_circuits_gain_no_t_gate(qubits, count):
    circuit = random_circuit(qubits, count, 0)
    result = fs.CliffordTSynthesis(1e-2)(circuit)
    assert t_gates(result) <= count
    close(Operator(result).data, Operator(circuit).data)


@pytest.mark.parametrize(
    ("circuit", "share"),
    [(trotter(), 1), (holding(lib.QFTGate(5)), 1), (ansatz(), 0.6)],
    ids=["trotter", "qft", "ansatz"],
)
@has_baseline
def test_any_circuit_gains(circuit, share):
    flagged = checked(circuit, Operator(circuit).data, 1e-3)
    assert t_gates(flagged) <= share * Baseline(circuit).best(1e-3)[0]


def test_measurements_resets_barriers_and_control_flow():
    circuit = QuantumCircuit(3, 1, metadata={"mine": 1})
    circuit.x(2)
    circuit.unitary(haar(2), [0, 1])
    circuit.barrier()
    circuit.measure(2, 0)
    circuit.reset(2)
    with circuit.if_test((0, 1)), circuit.for_loop(range(3)):
        circuit.ry(0.4, 2)
    with circuit.for_loop(range(3)) as turn:
        circuit.rx(0.1 * turn, 2)
    before = circuit.copy()
    result = fs.CliffordTSynthesis(1e-3)(circuit)
    assert circuit == before
    assert result.metadata["mine"] == 1
    assert [result.count_ops()[name] for name in ("barrier", "measure", "reset", "if_else")] == [
        1
    ] * 4
    result.save_statevector()
    state = np.asarray(AerSimulator().run(result, shots=1).result().get_statevector())
    expected = np.kron(
        (lib.RXGate(0.3).to_matrix() @ lib.RYGate(1.2).to_matrix())[:, 0], haar(2)[:, 0]
    )
    state = state * np.exp(1j * np.angle(np.vdot(state, expected)))  # Aer drops a block's phase.
    assert np.linalg.norm(state - expected) <= result.metadata["error_bound"] <= 1e-3


@pytest.mark.parametrize("level", [0, 2, slow(3)])
@from_qiskit(2, 1)
def test_through_transpile(level):
    def run(circuit, **more):
        return transpile(circuit, basis_gates=BASIS, optimization_level=level, **more)

    result = run(holding(haar(3)), unitary_synthesis_plugin_config={"epsilon": 1e-3}, **BOTH)
    assert distance(result, haar(3)) <= 1e-3
    assert t_gates(result) <= t_gates(fs.synth_clifford_t(haar(3), epsilon=1e-3)) * 1.03
    for gate, most in ((lib.CHGate(), 2), (lib.CSwapGate(), 7), (lib.CCXGate(), 7)):
        for flags in (BOTH, {"unitary_synthesis_method": "flag"}):
            assert t_gates(run(holding(gate.to_matrix()), **flags)) == most
    cluster = lib.StatePreparation([1, 1, 1, -1, 1, 1, -1, 1], normalize=True)
    assert t_gates(run(holding(cluster), **BOTH)) == 0


@from_qiskit(2, 5)
def test_with_no_epsilon_it_keeps_qiskits_precision_in_fewer_t_gates():
    heisenberg = QuantumCircuit(3)
    for step in range(4):
        for turn, angle in ((heisenberg.rxx, 0.1), (heisenberg.ryy, 0.2), (heisenberg.rzz, 0.3)):
            turn(angle, step % 2, step % 2 + 1)
    for circuit in (holding(haar(2)), trotter(2, 2), trotter(3, 3), heisenberg):
        flagged, plain = (transpile(circuit, basis_gates=BASIS, **flags) for flags in (BOTH, {}))
        assert t_gates(flagged) <= t_gates(plain)
        assert flagged.count_ops()["cx"] <= plain.count_ops()["cx"]
        found, wanted = Operator(flagged).data, Operator(circuit).data
        turn, bound = np.angle(np.vdot(found, wanted)), flagged.metadata["error_bound"]
        assert np.linalg.norm(found * np.exp(1j * turn) - wanted, 2) <= bound <= 1e-11
        # Qiskit's later stages add to the global phase for each gate, and round each time.
        assert abs(turn) <= bound + 1e-14 * len(flagged)


@pytest.mark.parametrize(
    ("source", "epsilon", "cause"),
    [
        *[(haar(1), epsilon, "above 0 and below 1") for epsilon in (0, 1, -1, np.nan)],
        (haar(6), 1e-12, "double precision"),
        (holding(lib.RZGate(Parameter("t"))), 0.1, "'t' is unbound"),
        (fs.MultiplexedRotationGate([Parameter("t"), 1], "y"), 0.1, "'t' is unbound"),
        (np.eye(2**9), 0.1, "max_qubits=8"),
    ],
)
def test_bad_input(source, epsilon, cause):
    with pytest.raises(ValueError, match=cause):
        fs.synth_clifford_t(source, epsilon=epsilon)


def test_progress(capsys):
    fs.synth_clifford_t(haar(2), epsilon=1e-2, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(("qubits", "epsilon"), [(2, 1e-3), (3, 1e-2), (4, 1e-3), (1, 1e-9)])
def test_the_estimate_and_a_second_run(qubits, epsilon):
    circuit = fs.synth_clifford_t(haar(qubits), epsilon=epsilon)
    close(fs.estimate_unitary(qubits, epsilon=epsilon).t / t_gates(circuit), 1, 0.1)
    if qubits <= 3:
        assert circuit == fs.synth_clifford_t(haar(qubits), epsilon=epsilon)


@pytest.mark.parametrize("sites", [8, 30])
def test_the_estimate_for_a_chain(sites):
    circuit = fs.synth_clifford_t(fs.MPSPreparation(random_mps([3] * (sites - 1))), epsilon=1e-2)
    close(fs.estimate_mps([3] * (sites - 1), epsilon=1e-2).t / t_gates(circuit), 1, 0.1)


@settings(max_examples=150)
@given(st.floats(-7, 7) | st.integers(0, 40).map(lambda k: np.pi / 2**k), st.floats(-12.3, -0.6))
def test_one_rotation(angle, exponent):
    kinds = words.to_gates(rz_word(angle, 10**exponent))
    found, wanted = words.product_of(kinds), lib.RZGate(angle).to_matrix()
    found = found * np.exp(1j * np.angle(np.vdot(found, wanted)))
    assert np.linalg.norm(found - wanted, 2) <= 10**exponent + 1e-14
    assert kinds.count(NAMES.index("t")) <= -4 * exponent * np.log2(10) + 14
