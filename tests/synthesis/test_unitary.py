import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator
from threadpoolctl import threadpool_info, threadpool_limits

from qiskit_flagsynth import (
    FlagDiagonalGate,
    MultiplexedFlagGate,
    estimate_unitary,
    flag_decomposition,
    synth_flag,
    synth_unitary,
)
from qiskit_flagsynth.circuit import conversion
from tests.checks import (
    CLOSED_FORM,
    aer_state,
    aer_unitary,
    close,
    counts,
    cx,
    degenerate_unitaries,
    implements,
    operator,
    slow,
)
from tests.families import FAMILIES, PERTURBATIONS, evolution, haar, member

GENERIC = {
    "sdm": lambda n: (4**n / 2 - 3 * (n + 2) * 2**n / 8 + n - 1, 4**n - 1),
    "recursive_flag": lambda n: (4**n / 2 - 3 * 2**n / 4 - 1, 4**n - 1),
    "recursive_csd": lambda n: (4**n / 2 - 2**n / 2 - 1, 4**n - 1),
    "block_zxz": lambda n: ((22 * 4**n - 72 * 2**n + 80) / 48, 17 * 4**n / 16 - 3 * 2**n / 2 + 7),
}


def generic_counts(method, qubits):
    return {1: (0, 3), 2: (3, 15)}.get(qubits) or GENERIC[method](qubits)


@pytest.mark.parametrize("method", CLOSED_FORM)
@pytest.mark.parametrize("qubits", range(1, 7))
def test_haar_input_has_exactly_the_stated_counts(method, qubits):
    circuit = synth_unitary(haar(qubits), method=method)
    assert counts(circuit) == generic_counts(method, qubits)
    close(aer_unitary(circuit), haar(qubits))


@pytest.mark.parametrize("method", CLOSED_FORM)
def test_estimates_follow_the_formulas(method):
    for qubits in range(1, 21):
        estimate = estimate_unitary(qubits, method=method)
        assert (estimate.cx, estimate.rotations) == generic_counts(method, qubits)


@pytest.mark.slow
def test_nine_qubits():
    circuit = synth_unitary(haar(9))
    assert counts(circuit) == generic_counts("sdm", 9)
    close(aer_state(circuit), haar(9)[:, 0], 1e-9)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("sdm", [0, 2, 18, 97, 445]),
        ("recursive_flag", [0, 2, 19, 101, 457]),
        ("recursive_csd", [0, 3, 21, 105, 465]),
        ("block_zxz", [0, 2, 18, 94, 422]),
    ],
)
def test_flags_of_haar_input(method, expected):
    for qubits, expected_cx in enumerate(expected, 1):
        circuit, diagonal = synth_flag(haar(qubits), method=method)
        close(np.diag(diagonal) @ operator(circuit), haar(qubits))
        assert cx(circuit) == expected_cx
        if method != "block_zxz":
            assert counts(circuit)[1] == 4**qubits - 2**qubits


@settings(max_examples=400)
@given(degenerate_unitaries(1, 5), st.sampled_from(CLOSED_FORM))
def test_degenerate_input_is_exact_and_never_dearer_than_generic(matrix, method):
    circuit = synth_unitary(matrix, method=method)
    implements(circuit, matrix)
    assert cx(circuit) <= generic_counts(method, circuit.num_qubits)[0]


@settings(max_examples=150)
@given(degenerate_unitaries(1, 4), st.sampled_from(CLOSED_FORM))
def test_flags_of_degenerate_input(matrix, method):
    circuit, diagonal = synth_flag(matrix, method=method)
    close(diagonal[:, None] * operator(circuit), matrix)


@pytest.mark.parametrize(("index", "family"), list(enumerate(FAMILIES)))
@pytest.mark.parametrize("qubits", [6, slow(7)])
def test_every_family_on_six_and_seven_qubits(index, family, qubits):
    perturbation = PERTURBATIONS[index % len(PERTURBATIONS)] if qubits == 7 else 0
    matrix = member(family, qubits, index, perturbation)
    implements(synth_unitary(matrix, method=CLOSED_FORM[index % 4]), matrix)


@pytest.mark.parametrize("power", range(13))
def test_no_small_angle_is_rounded_away(power):
    matrix = evolution(4, 10.0**-power, power)
    implements(synth_unitary(matrix), matrix, 2e-13)


@settings(max_examples=50)
@given(degenerate_unitaries(1, 4))
def test_flag_decomposition(matrix):
    circuit = flag_decomposition(matrix)
    kinds = [type(item.operation) for item in circuit.data]
    assert kinds == [MultiplexedFlagGate] * (len(matrix) - 1) + [FlagDiagonalGate]
    close(Operator(circuit).data, matrix)
    implements(circuit.decompose(), matrix)


def test_both_ways_of_building_a_circuit_agree(monkeypatch):
    fast = synth_unitary(haar(5))
    monkeypatch.setattr(conversion, "_c_append", lambda: None)
    assert synth_unitary(haar(5)) == fast


def test_progress_bar(capsys):
    assert synth_unitary(haar(5), progress=True) == synth_unitary(haar(5))
    assert "100%" in capsys.readouterr().err


def test_the_blas_thread_limit_ends_with_the_call_even_on_ctrl_c(monkeypatch):
    synth_unitary(haar(5))
    during = []

    def interrupt(*_):
        during.extend(
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        )
        raise KeyboardInterrupt

    monkeypatch.setattr(np.linalg, "eigh", interrupt)
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            synth_unitary(haar(5))
        assert threadpool_info() == before
    assert max(pool["num_threads"] for pool in before) == 2
    assert min(during) == 1
