import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, UnitaryGate, XGate
from qiskit.quantum_info import Operator, Statevector

import qiskit_flagsynth as fs
from tests.checks import implements
from tests.families import haar, haar_state

TAKE_A_UNITARY = [
    fs.synth_unitary,
    fs.synth_flag,
    fs.flag_decomposition,
    fs.FlagUnitaryGate,
]


def test_every_form_of_a_matrix_gives_the_same_circuit():
    matrix = np.eye(8, dtype=int)[[3, 1, 7, 0, 2, 6, 5, 4]]
    read_only, wide = matrix + 0j, np.repeat(matrix, 2, axis=1)
    read_only.flags.writeable = False
    circuit = QuantumCircuit(3)
    circuit.unitary(matrix, circuit.qubits)
    forms = [
        matrix.tolist(),
        tuple(matrix),
        matrix > 0,
        matrix.astype(np.float32),
        matrix.astype(">c16"),
        matrix.astype(object),
        np.asfortranarray(matrix),
        wide[:, ::2],
        read_only,
        Operator(matrix),
        UnitaryGate(matrix),
        fs.FlagUnitaryGate(matrix),
        circuit,
        scipy.sparse.csr_array(matrix),
        scipy.sparse.coo_matrix(matrix),
    ]
    expected = fs.synth_unitary(matrix)
    implements(expected, matrix)
    assert all(fs.synth_unitary(form) == expected for form in forms)
    assert fs.synth_state(Statevector(haar_state(3))) == fs.synth_state(list(haar_state(3)))


@pytest.mark.parametrize(
    ("matrix", "atol"),
    [
        (haar(4).round(9), 1e-5),
        (haar(2).round(6), 1e-5),
        (haar(5).astype(np.complex64), 1e-5),
        (haar(2) * (1 + 1e-13), 1e-5),
        (haar(3).round(3), 1e-2),
        (haar(3).round(1), 0.5),
    ],
)
def test_the_nearest_unitary_is_synthesised_and_the_input_is_kept(matrix, atol):
    copy = matrix.copy()
    implements(fs.synth_unitary(matrix, atol=atol), scipy.linalg.polar(matrix + np.zeros(1))[0])
    assert np.array_equal(matrix, copy)


@pytest.mark.parametrize("function", TAKE_A_UNITARY)
@pytest.mark.parametrize(
    ("matrix", "error", "cause"),
    [
        (np.eye(4)[:2], ValueError, "square"),
        ([1, 0], ValueError, "square"),
        (1.0, ValueError, "square"),
        ([], ValueError, "square"),
        (np.eye(3), ValueError, "power of two"),
        ([[1]], ValueError, "power of two"),
        ([[1, 0], [0, np.nan]], ValueError, "NaN"),
        ([[1, 0], [0, np.inf]], ValueError, "infinity"),
        ([[1, 0], [0]], ValueError, "ragged"),
        ([[1, 0], [0, 1.5]], ValueError, r"not unitary.* 1\.25.*atol"),
        (1e200 * np.ones((2, 2)), ValueError, "not unitary"),
        ([["1", "0"], ["0", "1"]], TypeError, "numbers"),
        (None, TypeError, "numbers"),
        (RXGate(Parameter("t")), TypeError, "no matrix"),
    ],
)
def test_a_bad_matrix_gets_an_error_that_names_the_cause(function, matrix, error, cause):
    with pytest.raises(error, match=cause):
        function(matrix)


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        (np.eye(4)[:2], ValueError, "no more columns than rows"),
        (1.0, TypeError, "must be a matrix, a state"),
        ([], ValueError, "length is 0"),
        (np.eye(3), ValueError, "power of two"),
        ([[1, 0], [0, np.nan]], ValueError, "NaN"),
        ([[1, 0], [0]], ValueError, "ragged"),
        ([[1, 0], [0, 1.5]], ValueError, r"not unitary.* 1\.25.*atol"),
        ([["1", "0"], ["0", "1"]], TypeError, "numbers"),
        (None, TypeError, "takes one source"),
        (RXGate(Parameter("t")), ValueError, "unbound parameters"),
    ],
)
def test_a_bad_source_for_a_phase_gradient_circuit(source, error, cause):
    with pytest.raises(error, match=cause):
        fs.synth_phase_gradient(source, bits=4)


@pytest.mark.parametrize(
    ("function", "huge", "limit"),
    [
        (fs.synth_unitary, np.broadcast_to(0.0, (2**13, 2**13)), "max_qubits"),
        (fs.synth_unitary, np.broadcast_to(0.0, (2**24, 2**24)), "max_qubits"),
        (fs.synth_unitary, scipy.sparse.eye_array(2**20), "max_qubits"),
        (fs.synth_unitary, [[0] * 2**18] * 2**18, "max_qubits"),
        (fs.FlagUnitaryGate, QuantumCircuit(40), "max_qubits"),
        (fs.synth_state, np.broadcast_to(0.0, 2**40), "max_qubits"),
        (fs.synth_diagonal, np.broadcast_to(0.0, 2**40), "max_qubits"),
        (fs.synth_isometry, np.broadcast_to(0.0, (2**30, 2**10)), "max_entries"),
        (fs.synth_multiplexer, np.broadcast_to(0.0, (2**30, 4, 4)), "max_entries"),
        (
            fs.synth_mps,
            [
                np.broadcast_to(0.0, (a, 2, b))
                for a, b in zip([1] + [2**16] * 49, [2**16] * 49 + [1], strict=True)
            ],
            "max_gates",
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_input_too_large_to_copy_is_refused(function, huge, limit):
    with pytest.raises(ValueError, match=limit):
        function(huge)


def test_the_limit_is_the_callers_to_set():
    with pytest.raises(ValueError, match="3 qubits, above max_qubits=2"):
        fs.synth_unitary(haar(3), max_qubits=2)
    implements(fs.synth_unitary(haar(3), max_qubits=3), haar(3))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: fs.synth_unitary(XGate(), method="qsd"), ValueError, "'sdm'.*'brick_wall'"),
        (lambda: fs.synth_unitary(XGate(), atol=-1), ValueError, "atol"),
        (lambda: fs.synth_unitary(XGate(), atol="1"), TypeError, "atol"),
        (lambda: fs.synth_unitary(XGate(), seed=0.5), TypeError, "seed"),
        (lambda: fs.synth_unitary(XGate(), block_qubits=6), ValueError, "block_qubits"),
        (lambda: fs.synth_state([1, 1]), ValueError, "not normalised.*atol"),
        (lambda: fs.synth_state([0, 0], normalize=True), ValueError, "zero"),
        (lambda: fs.synth_state([1, 0, 0]), ValueError, "power of two"),
        (lambda: fs.synth_state(np.eye(2)), ValueError, "one-dimensional"),
        (lambda: fs.synth_isometry(np.eye(4)[:2]), ValueError, "more columns"),
        (lambda: fs.synth_isometry(np.ones((4, 2))), ValueError, "not orthonormal"),
        (lambda: fs.synth_diagonal([1, 2]), ValueError, "modulus"),
        (lambda: fs.synth_multiplexer([np.eye(2)] * 3), ValueError, "number of blocks"),
        (lambda: fs.synth_multiplexer([np.eye(2), np.eye(4)]), ValueError, "ragged"),
        (lambda: fs.synth_multiplexer([np.eye(2), np.ones((2, 2))]), ValueError, "not unitary"),
        (lambda: fs.synth_multiplexed_rotation([1, 2], "w"), ValueError, "axis"),
        (lambda: fs.synth_multiplexed_rotation([1, 2, 3], "x"), ValueError, "power of two"),
        (lambda: fs.synth_multiplexed_rotation([1, 2j], "x"), ValueError, "real"),
        (lambda: fs.synth_multiplexed_rotation([1, np.nan], "x"), ValueError, "NaN"),
        (lambda: fs.MultiplexedFlagGate([1, 2], [1]), ValueError, "differ in length"),
        (lambda: fs.count_resources(XGate()), TypeError, "QuantumCircuit"),
    ],
)
def test_other_bad_input(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
