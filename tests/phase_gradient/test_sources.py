"""States, isometries, block encodings, gates and circuits as phase gradient circuits."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector, random_clifford

import qiskit_flagsynth as fs
from qiskit_flagsynth.fault_tolerant.phase_gradient.machine import build_circuit
from qiskit_flagsynth.fault_tolerant.phase_gradient.plans import Planner
from qiskit_flagsynth.fault_tolerant.phase_gradient.states import sparse_routes
from qiskit_flagsynth.synthesis.states.exact.sparse import Sparse
from tests.checks import close, holding, slow
from tests.families import dense, gaussian, haar, haar_state, member, random_mps
from tests.phase_gradient.simulation import final_states, padded, sparse_run
from tests.phase_gradient.test_circuits import each_uncompute, same_counts


def toffolis(circuit):
    return fs.count_resources(circuit).toffoli


def unit(vector):
    return vector / np.linalg.norm(vector)


def strings(qubits, count, real=True, seed=0):
    rng, keys = np.random.default_rng(seed), {}
    while len(keys) < count:
        keys["".join(rng.choice(["0", "1"], qubits))] = None
    values = gaussian([count], seed)
    return dict(zip(keys, unit(values.real if real else values), strict=True))


def by_index(state):
    if isinstance(state, dict):
        return {int(key, 2): value for key, value in state.items()}
    return dict(enumerate(state))


def within_bound(circuit, wanted, start=(1,), seeds=2):
    """Check a circuit of any width. It has to be built with prepare_gradient=False."""
    wanted, bound = by_index(wanted), circuit.metadata["error_bound"]
    assert bound < 0.7
    for seed in range(seeds):
        found = sparse_run(circuit, by_index(start), seed)
        errors = [found.get(key, 0) - wanted.get(key, 0) for key in found.keys() | wanted.keys()]
        assert np.linalg.norm(errors) <= bound + 1e-11


def build(source, bits=7, **options):
    return fs.synth_phase_gradient(source, bits=bits, prepare_gradient=False, **options)


@each_uncompute
@pytest.mark.parametrize(
    ("source", "start", "bits"),
    [
        (haar_state(3), [1], 3),
        (unit(haar_state(4).real), [1], 4),
        (haar(3)[:, :2], haar_state(1), 4),
        (fs.BlockEncodingGate(gaussian([2, 2], 0)), haar_state(2), 4),
    ],
    ids=["complex", "real", "isometry", "block encoding"],
)
def test_every_outcome_gives_the_same_state_on_aer(source, start, bits, uncompute):
    circuit = fs.synth_phase_gradient(source, bits=bits, rows=1, uncompute=uncompute)
    reference = sparse_run(build(source, bits, rows=1, uncompute=uncompute), by_index(start), 0)
    expected = np.array([reference.get(index, 0) for index in range(max(reference) + 1)])
    for state in final_states(circuit, start, shots=4):
        close(state, padded(expected, circuit))
    columns = Operator(source).data if isinstance(source, Gate) else source
    wanted = columns.reshape(len(columns), -1) @ start
    assert np.linalg.norm(state - padded(wanted, circuit)) <= circuit.metadata["error_bound"]


@each_uncompute
@pytest.mark.parametrize("indices", [[1, 2, 4], [0, 1, 2, 3, 6], [0, 1, 2, 3, 4, 5, 7]])
def test_the_sparse_route_on_aer(indices, uncompute):
    vector = np.zeros(8, complex)
    vector[indices] = unit(gaussian([len(indices)], 0).real)
    planner = Planner(4, 1, uncompute, 10**6)
    programs = planner.cheapest(sparse_routes(Sparse.of(vector), 0.0))
    circuit = build_circuit(programs, 3, planner, prepare_gradient=True)
    first, *others = final_states(circuit, shots=4)
    close(np.linalg.norm(first[indices]), 1)
    assert np.linalg.norm(first[:8] - vector) <= circuit.metadata["error_bound"]
    for state in others:
        close(state, first)


@each_uncompute
@pytest.mark.parametrize("rows", [1, 2, 4])
@pytest.mark.parametrize(("qubits", "count", "real"), [(17, 21, False), (18, 45, True)])
def test_bit_strings_with_each_number_of_rows(qubits, count, real, rows, uncompute):
    # Few of the bits vary, so the decision tree has several levels.
    state = {key.rjust(qubits, "1"): v for key, v in strings(8, count, real).items()}
    within_bound(build(state, 6, rows=rows, uncompute=uncompute), state)


def test_a_wide_lookup_with_several_rows():
    state = strings(18, 70)
    circuit = build(state, 6)
    assert toffolis(circuit) < toffolis(build(state, 6, rows=1))
    within_bound(circuit, state)


@settings(max_examples=40)
@given(
    st.integers(1, 4)
    .flatmap(
        lambda n: st.lists(
            st.sampled_from([0, 0, 0, 1, -1, 1j, 0.3, -0.7j, 1e-15, 1e-9, 1 + 1e-9, 0.6 + 0.8j]),
            min_size=2**n,
            max_size=2**n,
        )
    )
    .filter(any),
    st.sampled_from(["measure", "unitary"]),
)
def test_degenerate_states(amplitudes, uncompute):
    vector = unit(np.array(amplitudes, complex))
    within_bound(build(vector, 6, uncompute=uncompute), vector, seeds=1)


@pytest.mark.parametrize(
    ("source", "most"),
    [
        (haar_state(8), 304),
        slow(haar_state(12), 1312),
        (unit(haar_state(8).real) * 1j**0.3, 254),
        slow(strings(60, 1000), 950),
        (haar(6)[:, :8], 1063),
        (member("orthogonal", 6, 0)[:, :8], 720),
        (fs.BlockEncodingGate(gaussian([16, 16], 0)), 832),
        (dense(random_mps([2] * 11)), 500),
        (np.kron(haar_state(4), haar_state(4, 1)), 140),
        ({"0" * 50: 0.5**0.5, "1" * 50: -(0.5**0.5)}, 0),
        ("01+-rl" * 5, 0),
        (Statevector(random_clifford(5, seed=0).to_circuit()), 0),
    ],
    ids=itertools.count(),
)
def test_toffoli_counts(source, most):
    assert toffolis(fs.synth_phase_gradient(source, bits=12)) <= most


@each_uncompute
@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("qubits", "rows"), [(2, None), (3, 1), (5, None), (8, None), (8, 1)])
def test_dense_estimates_equal_built_circuits(qubits, rows, real, uncompute):
    options = {"bits": 10, "rows": rows, "uncompute": uncompute}
    vector = unit(haar_state(qubits).real) if real else haar_state(qubits)
    same_counts(
        fs.estimate_state(qubits, real=real, **options), fs.synth_phase_gradient(vector, **options)
    )


@each_uncompute
@pytest.mark.parametrize(("qubits", "count"), [(30, 1), (30, 5), (20, 300), (100, 150)])
def test_sparse_estimates_are_close(qubits, count, uncompute):
    options = {"bits": 12, "uncompute": uncompute}
    found = toffolis(fs.synth_phase_gradient(strings(qubits, count, real=False), **options))
    assert abs(fs.estimate_state(qubits, amplitudes=count, **options).toffoli - found) <= found / 30


def test_other_estimates_of_states():
    large = fs.estimate_state(200, amplitudes=100_000, error=1e-3, max_qubits=1000)
    assert large.qubits <= 1000
    assert 17 * np.pi / 2**large.bits <= 1e-3
    assert fs.estimate_state(200, amplitudes=100_000, error=1e-3).toffoli < large.toffoli < 10**5
    for qubits in (1, 7):
        built = fs.count_resources(fs.synth_state(haar_state(qubits)))
        assert (fs.estimate_state(qubits).cx, fs.estimate_state(qubits).rotations) == (
            built.cx,
            built.rotations,
        )


@each_uncompute
@pytest.mark.parametrize("columns", [haar(3)[:, :3], member("orthogonal", 4, 0)[:, :2] * 1j])
def test_isometries(columns, uncompute):
    start = unit(gaussian([columns.shape[1]], 0))
    within_bound(build(columns, uncompute=uncompute), columns @ start, start)


@pytest.mark.parametrize(
    "gate",
    [
        fs.BlockEncodingGate(gaussian([3, 4], 0)),
        fs.BlockEncodingGate(gaussian([4, 4], 0).real).inverse(),
        fs.BlockEncodingGate(gaussian([2, 2], 0)).inverse(),
        fs.BlockEncodingGate(gaussian([2, 2], 0)).control(),
        fs.BlockEncodingGate(np.diag([1, 0.5, 0, -0.2j])),
        fs.BlockEncodingGate(haar(1)).inverse(),
        fs.FlagStatePreparation(haar_state(2)).inverse(),
        fs.FlagIsometryGate(haar(2)[:, :2], max_cx=1).inverse(),
        fs.FlagUnitaryGate(haar(2), max_cx=1),
        fs.FlagUnitaryGate(haar(2), max_cx=1).inverse(),
        lib.RXXGate(0.3),
        lib.MCXGate(4, ctrl_state=5),
        lib.QFTGate(3),
        random_clifford(2, seed=0),
    ],
    ids=lambda gate: gate.name,
)
def test_gates_keep_their_whole_operator(gate):
    start = haar_state(gate.num_qubits)
    within_bound(build(gate), Operator(gate).data @ start, start)


def test_an_isometry_with_a_limit_has_the_columns_of_its_circuit():
    gate, start = fs.FlagIsometryGate(haar(3)[:, :3], max_cx=2), unit(gaussian([3], 0))
    assert gate.fidelity < 0.9
    within_bound(build(gate, 9), Operator(gate.definition).data[:, :3] @ start, start)
    assert toffolis(build(gate)) <= toffolis(build(haar(3)[:, :3]))


def test_preparations_as_gates():
    tensors = random_mps([2, 2, 1, 2])
    within_bound(build(fs.MPSPreparation(tensors)), dense(tensors))
    rough = fs.FlagStatePreparation(haar_state(3), max_cx=1)
    circuit = build(rough)
    within_bound(circuit, Statevector(rough.definition).data)
    assert circuit.metadata["fidelity"] == rough.fidelity < 1


@each_uncompute
def test_a_whole_circuit(uncompute):
    circuit = QuantumCircuit(5, global_phase=0.4, metadata={"mine": 1})
    circuit.rz(0.3, 0)
    circuit.rz(0.4, 0)
    circuit.cp(0.7, 0, 3)
    circuit.mcx([0, 1, 2], 4)
    circuit.mcx([0, 1, 2, 4], 3)
    circuit.ccx(0, 1, 2, ctrl_state=1)
    circuit.ch(4, 1)
    circuit.append(lib.GlobalPhaseGate(0.2))
    circuit.append(holding(haar(2)).to_gate(), [3, 1])
    circuit.rzz(0.5, 2, 4)
    before, result = circuit.copy(), build(circuit, uncompute=uncompute)
    assert circuit == before
    assert result.metadata["mine"] == 1
    assert fs.count_resources(result).rotations == 0
    close(result.metadata["error_bound"], (1 + 1 + 7 + 1) * np.pi / 2**7)
    within_bound(result, Operator(circuit).data @ haar_state(5), haar_state(5))


def test_a_deep_circuit_on_few_qubits_costs_no_more_than_its_matrix():
    ansatz = lib.efficient_su2(2, reps=9)
    circuit = ansatz.assign_parameters(gaussian([ansatz.num_parameters], 0).real)
    assert toffolis(build(circuit)) == toffolis(build(matrix=Operator(circuit), source=None))
    within_bound(build(circuit), Operator(circuit).data @ haar_state(2), haar_state(2))


def test_loops_count_in_the_bound_each_time_that_they_run():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(3)):
        circuit.rx(0.3, 0)
    circuit.measure(0, 0)
    close(build(circuit).metadata["error_bound"], 3 * np.pi / 2**7)


@each_uncompute
def test_the_pass_lowers_preparations_on_fresh_qubits(uncompute):
    tensors, encoding = random_mps([2]), fs.BlockEncodingGate(gaussian([2, 2], 0))
    circuit = QuantumCircuit(6)
    circuit.prepare_state(haar_state(2), [3, 0])
    circuit.append(lib.Isometry(haar(2)[:, :2], 0, 0), [0, 1])
    circuit.append(fs.MPSPreparation(tensors), [2, 4])
    circuit.append(encoding, [4, 5])
    result = fs.PhaseGradientSynthesis(7, uncompute=uncompute, prepare_gradient=False)(circuit)
    assert fs.count_resources(result).rotations == 0
    within_bound(result, Statevector(circuit).data, seeds=1)


def test_the_pass_lowers_a_wide_sparse_state_and_an_initialize():
    state, circuit = strings(20, 9), QuantumCircuit(22)
    circuit.append(fs.FlagStatePreparation(state), range(2, 22))
    result = fs.PhaseGradientSynthesis(6, prepare_gradient=False)(circuit)
    within_bound(result, {key + "00": value for key, value in state.items()})
    circuit.h(0)
    circuit.initialize(haar_state(2), [0, 1])
    lowered = fs.PhaseGradientSynthesis(6, prepare_gradient=False)(circuit)
    assert fs.count_resources(lowered).rotations == 0


@pytest.mark.parametrize("gate", [lib.StatePreparation, fs.FlagStatePreparation])
def test_the_pass_warns_of_a_preparation_that_it_has_to_leave(gate):
    circuit, lower = holding(gate(haar_state(2))), fs.PhaseGradientSynthesis
    with pytest.warns(UserWarning, match="not known to act on qubits"):
        assert lower(4, qubits_initially_zero=False)(circuit) == circuit
    reflection = QuantumCircuit(2)
    reflection.h(0)
    reflection.append(gate(haar_state(2)).inverse(), [0, 1])
    reflection.cz(0, 1, ctrl_state=0)
    reflection.append(gate(haar_state(2)), [0, 1])
    with pytest.warns(UserWarning, match="not known to act on qubits"):
        assert lower(4)(reflection) == reflection
    within_bound(build(circuit), Operator(circuit).data @ haar_state(2, 1), haar_state(2, 1))
    assert toffolis(build(circuit, qubits_initially_zero=True)) == toffolis(build(haar_state(2)))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: build(None), TypeError, "one source"),
        (lambda: build(3), TypeError, "matrix, a state"),
        (lambda: build([1, 1]), ValueError, "not normalised"),
        (lambda: build(np.ones((4, 2))), ValueError, "not an isometry"),
        (lambda: build(np.broadcast_to(0, (2**20, 64))), ValueError, "max_gates"),
        (lambda: build(strings(40, 200), max_gates=5000), ValueError, "max_gates"),
        (lambda: build(haar_state(8), max_gates=500), ValueError, "max_gates"),
        (
            lambda: fs.synth_mps_phase_gradient(random_mps([2, 2]), bits=8, max_entries=10),
            ValueError,
            "max_entries=10",
        ),
        (lambda: build(holding(lib.RZGate(Parameter("t")))), ValueError, "unbound"),
        (lambda: build(Gate("mystery", 1, [])), ValueError, "mystery"),
        (lambda: fs.estimate_state(3, amplitudes=9, bits=8), ValueError, "at most 2"),
        (lambda: fs.estimate_state(30, amplitudes=9), ValueError, "depends on its strings"),
        (lambda: fs.estimate_state(3, method="berry", bits=8), ValueError, "not for states"),
        (lambda: fs.estimate_state(200, bits=8), ValueError, "at most 128"),
    ],
)
def test_errors(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
