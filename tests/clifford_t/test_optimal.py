"""One qubit in the fewest T gates, and rotations that are dropped."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, RZGate, SGate, TGate
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

import qiskit_flagsynth as fs
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit import words
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.approximator import Approximator
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.optimal import optimal_word
from tests.clifford_t.test_clifford_t import checked, t_gates
from tests.families import haar

H, S, T = (gate.to_matrix() for gate in (HGate(), SGate(), TGate()))


def distances(operators, matrix):
    phases = np.exp(1j * np.angle(np.einsum("...ij,ij->...", operators.conj(), matrix)))
    return np.linalg.norm(operators * phases[..., None, None] - matrix, 2, axis=(-2, -1))


def test_no_operator_with_fewer_t_gates_is_as_close():
    cliffords = np.array([words.product_of(words.to_gates([letter])) for letter in range(24)])
    # The normal form of Matsumoto and Amano is (T | 1) · (HT | SHT)* · Clifford.
    levels, strings = [cliffords], cliffords
    for _ in range(11):
        longer = np.concatenate([H @ T @ strings, S @ H @ T @ strings])
        levels.append(np.concatenate([longer, T @ strings]))
        strings = longer
    for seed in range(6):
        matrix = haar(1, seed)
        fewest = next(t for t, ops in enumerate(levels) if distances(ops, matrix).min() <= 0.04)
        assert t_gates(checked(matrix, matrix, 0.04)) == fewest


@pytest.mark.parametrize(
    ("epsilon", "count", "most"), [(1e-2, 20, 16), (1e-4, 20, 36), (1e-9, 3, 87)]
)
def test_the_mean_t_count_of_one_qubit(epsilon, count, most):
    matrices = [haar(1, seed) for seed in range(count)]
    assert np.mean([t_gates(checked(matrix, matrix, epsilon)) for matrix in matrices]) <= most


@settings(max_examples=40)
@given(
    st.sampled_from([np.eye(2), H, T @ H @ T]), st.floats(-9, 0), st.floats(-7, -0.5), st.booleans()
)
def test_gates_near_special_ones(special, offset, exponent, diagonal):
    axis = np.diag([1, -1]) if diagonal else np.array([[0.3, 0.5 - 0.8j], [0.5 + 0.8j, -0.3]])
    matrix, epsilon = expm(1j * 10**offset * axis) @ special, 10**exponent
    word = Approximator().whole(matrix, epsilon, None)
    assert distances(words.product_of(words.to_gates(word)), matrix) <= epsilon * (1 + 1e-6)


def test_a_search_that_gives_up_falls_back_on_rotations():
    matrix = RZGate(6e-8).to_matrix() @ H
    assert optimal_word(matrix, 1e-8) is None
    word = Approximator().whole(matrix, 1e-8, None)
    assert distances(words.product_of(words.to_gates(word)), matrix) <= 1e-8


def test_an_ising_evolution_takes_a_third_of_a_generic_matrix():
    terms = [("ZZ", [i, i + 1], 1) for i in range(3)] + [("X", [i], 0.7) for i in range(4)]
    matrix = expm(-1j * SparsePauliOp.from_sparse_list(terms, 4).to_matrix())
    assert t_gates(checked(matrix, matrix, 1e-3)) <= fs.estimate_unitary(4, epsilon=1e-3).t / 3


@pytest.mark.full_search
def test_part_of_the_error_buys_a_shorter_circuit_for_an_evolution():
    terms = [("ZZ", [i, i + 1], 1) for i in range(2)]
    terms += [(pauli, [i], field) for i in range(3) for pauli, field in (("X", 0.7), ("Z", 0.4))]
    matrix = expm(-0.2j * SparsePauliOp.from_sparse_list(terms, 3).to_matrix())
    most = 0.7 * t_gates(fs.synth_clifford_t(matrix, epsilon=1e-3, effort=0))
    assert t_gates(checked(matrix, matrix, 1e-3)) <= most
    circuit = QuantumCircuit(5, global_phase=0.3)
    circuit.unitary(matrix, [4, 0, 2])
    circuit.cx(0, 1)
    circuit.append(fs.FlagUnitaryGate(matrix), [1, 2, 3])
    assert t_gates(checked(circuit, Operator(circuit).data, 2e-3)) <= 2 * most


def test_an_isometry_with_a_limit_keeps_all_its_columns():
    gate = fs.FlagIsometryGate(haar(3)[:, :3], max_cx=2)
    checked(gate, Operator(gate.definition).data[:, :3], 1e-2)


@pytest.mark.parametrize("qubits", [3, 30])
def test_small_rotations_are_dropped_with_their_cx_gates(qubits):
    circuit, large = QuantumCircuit(qubits), QuantumCircuit(qubits)
    for step in range(12):
        for each in (circuit, large):
            each.rx(0.3 + 0.1 * step, step % 2)
            each.cz(0, 1)
        if step in (3, 8):
            circuit.rzz(5e-4, 1, 2)
    result, without = (fs.synth_clifford_t(each, epsilon=1e-3) for each in (circuit, large))
    assert "cx" not in result.count_ops()
    assert t_gates(result) <= t_gates(without) + 3 * 12
    assert 5e-4 <= result.metadata["error_bound"] <= 1e-3
    if qubits == 3:
        checked(circuit, Operator(circuit).data, 1e-3)
