import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import Isometry

from qiskit_flagsynth import synth_isometry, synth_state
from tests.checks import CLOSED_FORM, aer_state, close, counts, cx, degenerate_unitaries, implements
from tests.families import dense, gaussian, haar, haar_state, member, random_mps


def qiskit_cx(matrix):
    gate = Isometry(matrix, 0, 0)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return (
        transpile(circuit, basis_gates=["cx", "u"], optimization_level=1).count_ops().get("cx", 0)
    )


@pytest.mark.parametrize(
    ("qubits", "expected"), list(enumerate([0, 1, 3, 7, 17, 40, 90, 192, 416], 1))
)
def test_generic_states(qubits, expected):
    circuit = synth_state(haar_state(qubits))
    assert counts(circuit) == (expected, 2 ** (qubits + 1) - 2)
    close(aer_state(circuit), haar_state(qubits))


def interleaved_pairs():
    pairs = np.kron(np.kron(haar_state(2, 0), haar_state(2, 1)), haar_state(2, 2))
    return pairs.reshape([2] * 6).transpose(0, 2, 4, 1, 3, 5).ravel()


@pytest.mark.parametrize(
    ("vector", "most"),
    [
        ([-1, 0], 0),
        (np.eye(32)[13] * 1j, 0),
        (dense(random_mps([1] * 7)), 0),
        (interleaved_pairs(), 3),
        (np.eye(128)[0] + np.eye(128)[-1], 6),
        (np.eye(64)[2 ** np.arange(6)].sum(axis=0), 9),
        (dense(random_mps([2] * 5)), 9),
        (dense(random_mps([4] * 11)), 88),
        ((gaussian([32, 2], 0) @ gaussian([2, 32], 1)).ravel(), 106),
        (np.exp(-((np.arange(64) - 30.2) ** 2)), 40),
        (1e-300 * haar_state(3), 3),
        (1e300 * haar_state(3), 3),
    ],
)
def test_states_cost_what_their_rank_needs(vector, most):
    circuit = synth_state(vector, normalize=True)
    vector = vector / np.abs(vector).max()
    close(aer_state(circuit), vector / np.linalg.norm(vector))
    assert cx(circuit) <= most


def test_a_single_precision_state_is_normalised():
    vector = haar_state(5).astype(np.complex64)
    close(aer_state(synth_state(vector)), vector / np.linalg.norm(vector.astype(complex)))


@pytest.mark.parametrize(("inputs", "qubits"), [(m, n) for n in range(2, 6) for m in range(1, n)])
def test_generic_isometries(inputs, qubits):
    matrix = haar(qubits)[:, : 2**inputs]
    circuit = synth_isometry(matrix)
    implements(circuit, matrix)
    assert counts(circuit)[1] == 2 ** (qubits + inputs + 1) - 4**inputs - 1
    assert cx(circuit) <= qiskit_cx(matrix)
    if qubits == inputs + 1:
        assert cx(circuit) == [2, 13, 69, 319][inputs - 1]


@pytest.mark.parametrize(
    "family", ["identity", "permutation", "shift", "clifford", "qft", "product"]
)
@pytest.mark.parametrize(("inputs", "qubits"), [(0, 4), (1, 2), (1, 4), (2, 3), (2, 5)])
def test_structured_isometries_are_no_dearer_than_qiskits(family, inputs, qubits):
    for seed in range(3):
        matrix = member(family, qubits, seed)[:, : 2**inputs]
        assert cx(synth_isometry(matrix)) <= qiskit_cx(matrix)


@settings(max_examples=300)
@given(degenerate_unitaries(1, 5), st.data(), st.sampled_from(CLOSED_FORM))
def test_any_columns_of_degenerate_matrices(matrix, data, method):
    columns = matrix[:, : data.draw(st.just(1) | st.integers(1, len(matrix)))]
    implements(synth_isometry(columns, method=method), columns)
