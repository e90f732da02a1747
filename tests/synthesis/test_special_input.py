"""Real input, sparse states and block encodings."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import transpile
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from scipy.linalg import block_diag

import qiskit_flagsynth as fs
from tests.checks import (
    BASIS,
    aer_state,
    close,
    counts,
    cx,
    degenerate_unitaries,
    holding,
    implements,
    on_a_line,
    operator,
)
from tests.families import charged_mps, dense, gaussian, haar, member, random_mps

REAL = {"method": "real"}


def orthogonal(qubits, seed=0, sign=1):
    matrix = member("orthogonal", qubits, seed).real
    matrix[0] *= sign * np.sign(np.linalg.det(matrix))
    return matrix


@pytest.mark.parametrize("qubits", [1, 2, 3, 6])
def test_one_rotation_for_each_real_parameter(qubits):
    size = 2**qubits
    for sign in (1, -1):
        matrix = orthogonal(qubits, sign=sign)
        circuit = fs.synth_unitary(matrix + 1e-14j * np.eye(size), **REAL)
        implements(circuit, matrix)
        assert counts(circuit)[1] <= size * (size - 1) // 2 + size * (sign < 0)
    estimate = fs.estimate_unitary(qubits, **REAL)
    assert counts(fs.synth_unitary(orthogonal(qubits), **REAL)) == (estimate.cx, estimate.rotations)
    for columns in (2**k for k in range(qubits)):
        circuit = fs.synth_isometry(matrix[:, :columns], **REAL)
        implements(circuit, matrix[:, :columns])
        assert circuit.count_ops().keys() <= {"ry", "cx"}
        assert counts(circuit)[1] == size * columns - columns * (columns + 1) // 2


@pytest.mark.parametrize("bonds", [[], [2] * 5, [2, 4, 4, 4, 4, 2], [2, 4, 2, 4, 8, 8, 4, 2, 1, 2]])
@pytest.mark.parametrize("seed", range(3))
def test_real_chains(bonds, seed):
    tensors, ranks = [t.real for t in random_mps(bonds, seed)], np.array([1, *bonds, 1])
    circuit, estimate = fs.synth_mps(tensors, **REAL), fs.estimate_mps(bonds, **REAL)
    close(aer_state(circuit), dense(tensors))
    dimension = 2 * ranks[1:] @ ranks[:-1] - np.square(bonds).sum() - 1
    assert counts(circuit)[1] == dimension == estimate.rotations
    assert cx(circuit) <= estimate.cx


@settings(max_examples=60)
@given(
    st.sampled_from(["permutation", "shift", "orthogonal"]),
    st.integers(1, 5),
    st.integers(0, 99),
    st.sampled_from([0, 1e-13, 1e-8, 1e-3]),
    st.integers(1, 32),
)
def test_degenerate_real_input(family, qubits, seed, nudge, columns):
    exact = member(family, qubits, seed).real
    left, _, right = np.linalg.svd(exact + nudge * gaussian(exact.shape, seed).real)
    matrix = left @ right if nudge else exact
    implements(fs.synth_isometry(matrix[:, :columns], **REAL), matrix[:, :columns])
    circuit, signs = fs.synth_flag(matrix, **REAL)
    close(signs[:, None] * operator(circuit), matrix)
    gate = fs.MPSPreparation.from_statevector(matrix[:, 0], **REAL)
    close(aer_state(gate.definition), matrix[:, 0])


def test_real_multiplexers_and_charged_chains():
    blocks = [orthogonal(2, seed, (-1) ** seed) for seed in range(4)]
    implements(fs.synth_multiplexer(blocks, **REAL), block_diag(*blocks))
    tensors = charged_mps(8, [1, 2, 1])
    close(aer_state(fs.synth_mps(tensors, **REAL)), dense(tensors))


def test_complex_input_is_refused():
    for make, source in (
        (fs.synth_unitary, haar(1)),
        (fs.synth_state, haar(1)[0]),
        (fs.synth_mps, random_mps([2])),
        (fs.FlagIsometryGate, haar(2)[:, :2]),
        (fs.synth_block_encoding, haar(1)),
    ):
        with pytest.raises(ValueError, match="complex"):
            make(source, **REAL)


def sparse(count, qubits, seed=0):
    rng = np.random.default_rng(seed)
    keys = dict.fromkeys("".join(rng.choice(["0", "1"], qubits)) for _ in range(count))
    values = gaussian([len(keys)], rng)
    return dict(zip(keys, values / np.linalg.norm(values), strict=True))


def as_vector(state):
    vector = np.zeros(2 ** len(next(iter(state))), complex)
    vector[[int(key, 2) for key in state]] = list(state.values())
    return vector


@pytest.mark.parametrize(("count", "most"), [(16, 150), (64, 850)])
def test_sparse_states_on_twenty_qubits(count, most):
    assert max(cx(fs.synth_state(sparse(count, 20, seed))) for seed in range(5)) <= most
    state = sparse(count, 14)
    close(aer_state(fs.synth_state(state)), as_vector(state))
    assert cx(fs.synth_state(as_vector(state))) <= most


@settings(max_examples=40)
@given(st.integers(1, 200), st.integers(1, 13), st.integers(0, 99), st.sampled_from([1, 7, 19]))
def test_any_sparse_state_is_exact(count, qubits, seed, decades):
    items = enumerate(sparse(count, qubits, seed).items())
    state = {key: value * 10.0 ** -(index % decades) for index, (key, value) in items}
    vector = as_vector(state)
    close(aer_state(fs.synth_state(state, normalize=True)), vector / np.linalg.norm(vector))


def test_a_wide_sparse_state():
    state = sparse(6, 70)
    circuit = fs.FlagStatePreparation(state).definition
    circuit.save_matrix_product_state()
    result = AerSimulator(method="matrix_product_state").run(circuit).result()
    (gammas, weights), found = result.data()["matrix_product_state"], []
    for key in state:
        row = np.ones(1)
        for pair, weight, bit in zip(gammas, [*weights, 1], reversed(key), strict=True):
            row = row @ pair[int(bit)] * weight
        found.append(row[0])
    close(abs(np.vdot(found, list(state.values()))), 1)


@pytest.mark.slow
def test_the_count_for_a_thousand_amplitudes():
    assert cx(fs.synth_state(sparse(1000, 100))) <= 0.7 * 1000 * 100


def test_sparse_states_on_a_line_and_to_a_fidelity():
    state = sparse(5, 14)
    close(aer_state(on_a_line(fs.synth_state(state, connectivity="line"))), as_vector(state))
    assert (
        abs(np.vdot(aer_state(fs.synth_state(state, fidelity=0.9)), as_vector(state))) ** 2 >= 0.9
    )


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({}, "empty"),
        ({"01": 0.6, "1": 0.8}, "differ in length"),
        ({"0x1": 1}, "0 and 1"),
        ({"01": 0.5}, "not normalised"),
        ({"1": 0}, "zero"),
        ({"0" * 3_000_000: 1}, "max_entries"),
    ],
)
def test_bad_dictionaries(state, cause):
    with pytest.raises(ValueError, match=cause):
        fs.synth_state(state)


def encodes(circuit, matrix, scale):
    half = 2 ** (circuit.num_qubits - 1)
    close(scale / np.linalg.norm(matrix, 2), 1)
    close(
        operator(circuit)[:half, :half],
        np.pad(matrix, [(0, half - size) for size in matrix.shape]) / scale,
    )


@pytest.mark.parametrize(
    ("qubits", "method", "most"),
    [(3, "sdm", 45), (4, "sdm", 205), (3, "auto", 35), (4, "auto", 135)],
)
def test_block_encodings(qubits, method, most):
    matrix = gaussian([2**qubits] * 2, 0)
    circuit = fs.synth_block_encoding(matrix, method=method)
    encodes(circuit, matrix, circuit.metadata["scale"])
    assert cx(circuit) <= most


@settings(max_examples=60)
@given(
    degenerate_unitaries(1, 3),
    st.integers(1, 8),
    st.integers(1, 8),
    st.sampled_from([1, 1e-200, 1e150]),
    st.booleans(),
)
def test_any_matrix_can_be_encoded(unitary, rows, columns, size, real):
    matrix = (unitary.real if real else unitary)[:rows, :columns]
    assume(np.abs(matrix).max() > 1e-30)
    gate = fs.BlockEncodingGate(matrix * size, method="real" if real else "sdm")
    encodes(gate.definition, matrix, gate.scale / size)


def test_a_block_encoding_gate_has_one_operator_under_every_method():
    gate = fs.BlockEncodingGate(gaussian([8, 5], 0))
    result = transpile(holding(gate), basis_gates=BASIS, optimization_level=1)
    implements(result, Operator(gate).data)
    assert cx(result) < cx(gate.definition)
    with pytest.raises(ValueError, match="zero"):
        fs.synth_block_encoding(np.zeros((2, 3)))
    with pytest.raises(ValueError, match="synth_block_encoding"):
        fs.synth_unitary(np.ones((2, 2)))
