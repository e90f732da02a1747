import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import DiagonalGate, UCGate, UCRXGate, UCRYGate, UCRZGate
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag

from qiskit_flagsynth import synth_diagonal, synth_multiplexed_rotation, synth_multiplexer
from tests.checks import CLOSED_FORM, aer_state, close, counts, cx, implements
from tests.families import FAMILIES, PERTURBATIONS, haar, member

QISKIT = {"x": UCRXGate, "y": UCRYGate, "z": UCRZGate}


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize("controls", [0, 1, 2, 4, 7])
def test_rotations_equal_qiskits(axis, controls):
    angles = np.random.default_rng(controls).uniform(-20, 20, 2**controls)
    circuit = synth_multiplexed_rotation(angles, axis)
    implements(circuit, Operator(QISKIT[axis](list(angles))).data)
    assert counts(circuit) == (2**controls * (controls > 0), 2**controls + 2 * (axis == "x"))


@pytest.mark.parametrize("axis", "xyz")
def test_symbolic_angles(axis):
    t = ParameterVector("t", 4)
    for angles, values in (
        (t, [1, 2, 3, 5]),
        ([t[0], 0.5, 2 * t[1], t[2] - t[3]], [1, 0.5, 4, -2]),
    ):
        circuit = synth_multiplexed_rotation(angles, axis).assign_parameters([1, 2, 3, 5])
        implements(circuit, Operator(QISKIT[axis](values)).data)


def test_a_rotation_drops_the_controls_that_it_does_not_depend_on():
    angles = np.tile(np.repeat([0.3, 1.1], 2), 4)
    assert counts(synth_multiplexed_rotation(angles, "y")) == (2, 2)
    assert counts(synth_multiplexed_rotation(np.zeros(8), "x")) == (0, 0)


@pytest.mark.parametrize("qubits", [1, 2, 3, 6])
def test_diagonals(qubits):
    entries = np.exp(1j * np.random.default_rng(0).uniform(-4, 4, 2**qubits))
    circuit = synth_diagonal(entries)
    implements(circuit, Operator(DiagonalGate(entries)).data)
    assert counts(circuit) == (2**qubits - 2, 2**qubits - 1)


def test_a_wide_diagonal_with_few_terms():
    bits = np.arange(2**14)[:, None] >> np.arange(14) & 1
    entries = np.exp(2.5j * (bits[:, 1:] * bits[:, :-1]).sum(axis=1))
    circuit = synth_diagonal(entries)
    assert cx(circuit) == 26
    spread = circuit.copy_empty_like()
    spread.global_phase = 0
    spread.ry(np.pi / 2, spread.qubits)
    close(aer_state(spread.compose(circuit)) * 2**7, entries)


@pytest.mark.parametrize("method", CLOSED_FORM)
@pytest.mark.parametrize(
    ("controls", "targets"), [(0, 2), (1, 0), (3, 0), (1, 1), (4, 1), (2, 2), (2, 4)]
)
def test_multiplexers(controls, targets, method):
    blocks = [haar(targets, seed) * np.exp(1j * seed**2.5) for seed in range(2**controls)]
    circuit = synth_multiplexer(blocks, method=method)
    implements(circuit, block_diag(*blocks))
    if method == "sdm":
        assert counts(circuit)[1] == 2**controls * 4**targets - 1


def test_the_qubit_order_is_that_of_ucgate():
    blocks = [haar(1, seed) for seed in range(4)]
    implements(synth_multiplexer(blocks), Operator(UCGate(blocks)).data)


def test_a_multiplexer_drops_the_controls_that_it_does_not_depend_on():
    blocks = [haar(2, index >> 5 & 1) for index in range(2**12)]
    circuit = synth_multiplexer(blocks)
    assert cx(circuit) == 9
    assert {circuit.find_bit(q).index for item in circuit.data for q in item.qubits} == {0, 1, 7}


@settings(max_examples=150)
@given(st.data(), st.integers(1, 2), st.integers(1, 3), st.sampled_from(PERTURBATIONS))
def test_degenerate_blocks(data, targets, controls, perturbation):
    families = data.draw(st.lists(st.sampled_from(list(FAMILIES)), min_size=2, max_size=2))
    block = st.builds(
        member,
        st.sampled_from(families),
        st.just(targets),
        st.integers(0, 2),
        st.sampled_from([0, perturbation]),
    )
    blocks = data.draw(st.lists(block, min_size=2**controls, max_size=2**controls))
    implements(synth_multiplexer(blocks), block_diag(*blocks))
