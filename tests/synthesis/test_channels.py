import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    Choi,
    DensityMatrix,
    Kraus,
    Operator,
    Stinespring,
    partial_trace,
    random_density_matrix,
    random_quantum_channel,
    random_unitary,
)

import qiskit_flagsynth as fs
from tests.checks import close

DAMPING = Kraus([np.diag([1, 0.8]), np.array([[0, 0.6], [0, 0]])])


@pytest.mark.parametrize("form", [Kraus, Stinespring])
@pytest.mark.parametrize(
    ("inputs", "outputs", "rank"), [(2, 2, 1), (2, 2, 3), (4, 4, 2), (2, 4, 2), (4, 2, 5)]
)
def test_the_dilation_acts_as_the_channel(form, inputs, outputs, rank):
    channel = form(random_quantum_channel(inputs, outputs, rank, seed=1))
    circuit, environment = fs.synth_isometry(channel), (rank - 1).bit_length()
    assert 2**circuit.num_qubits == outputs << environment
    with_gate = QuantumCircuit(circuit.num_qubits)
    with_gate.append(fs.FlagIsometryGate(channel), with_gate.qubits)
    state = random_density_matrix(inputs, seed=2)
    padded = DensityMatrix(np.pad(state.data, (0, 2**circuit.num_qubits - inputs)))
    for built in (circuit, with_gate):
        output = partial_trace(padded.evolve(built), list(range(environment)))
        close(output.data, state.evolve(channel).data)


def test_the_dilation_is_qiskits_matrix():
    close(Operator(fs.synth_isometry(DAMPING)).data[:, :2], Stinespring(DAMPING).data)


def test_channels_without_a_dilation():
    with pytest.raises(ValueError, match="preserve the trace"):
        fs.synth_isometry(0.5 * DAMPING)
    with pytest.raises(ValueError, match="completely positive"):
        fs.synth_isometry(Kraus(([np.eye(2)], [np.diag([1, -1])])))
    with pytest.raises(ValueError, match="dimension 3"):
        fs.synth_isometry(Kraus(np.eye(3)))
    with pytest.raises(ValueError, match="max_entries"):
        fs.synth_isometry(DAMPING, max_entries=7)


@pytest.mark.parametrize("form", [Kraus, Stinespring, Choi])
@pytest.mark.parametrize(
    "function",
    [
        fs.synth_unitary,
        fs.synth_flag,
        fs.synth_state,
        fs.synth_block_encoding,
        fs.FlagUnitaryGate,
        lambda channel: fs.synth_multiplexer([channel] * 2),
        lambda channel: fs.synth_clifford_t(channel, epsilon=0.1),
        lambda channel: fs.synth_phase_gradient(channel, bits=4),
    ],
)
def test_other_functions_point_to_synth_isometry(function, form):
    with pytest.raises(TypeError, match=r"quantum channel.*synth_isometry"):
        function(form(DAMPING))


def test_a_unitary_channel_is_still_a_unitary():
    unitary = random_unitary(4, seed=0)
    close(Operator(fs.synth_unitary(Kraus(unitary))).data, unitary.data)
