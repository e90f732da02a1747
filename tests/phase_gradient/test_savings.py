"""Real, structured and block-sparse input."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qiskit_flagsynth as fs
from qiskit_flagsynth.fault_tolerant.phase_gradient.chains import mps_program
from qiskit_flagsynth.fault_tolerant.phase_gradient.machine import build_circuit
from qiskit_flagsynth.fault_tolerant.phase_gradient.plans import Planner
from qiskit_flagsynth.fault_tolerant.phase_gradient.sectors import block_sparse_program
from tests.checks import close, holding, slow
from tests.families import (
    charged_mps,
    controlled,
    dense,
    gaussian,
    haar,
    haar_state,
    member,
    placed,
    qft,
    random_mps,
)
from tests.phase_gradient.simulation import final_states, padded
from tests.phase_gradient.test_circuits import each_uncompute, in_qiskit, same_counts


def toffolis(circuit):
    return fs.count_resources(circuit).toffoli


@pytest.mark.parametrize("qubits", [4, 5, slow(6)])
def test_real_matrices_take_fewer_toffolis_even_with_noise(qubits):
    matrix = member("orthogonal", qubits, 0) + 1e-14 * gaussian([2**qubits] * 2, 0) / 2**qubits
    circuit = fs.synth_phase_gradient(matrix, bits=12)
    assert toffolis(circuit) <= 0.72 * fs.estimate_unitary(qubits, bits=12).toffoli
    same_counts(fs.estimate_unitary(qubits, bits=12, real=True), circuit)


@each_uncompute
@pytest.mark.parametrize(
    ("matrix", "most"),
    [
        (1j * np.eye(8), 0),
        (member("clifford", 3, 0), 0),
        (controlled(np.eye(2)[::-1], 2), 0),
        (placed(haar(1), [1], 3), 15),
        (np.kron(haar(1), haar(1, 1)), 30),
        (placed(controlled(haar(1), 1), [1, 0]), 15),
        (np.diag(np.exp(1j * np.arange(4.0) ** 2)), 7),
        (qft(3), 15),
    ],
)
def test_structure_saves_toffolis_within_the_bound(matrix, most, uncompute):
    assert toffolis(fs.synth_phase_gradient(matrix, bits=7, rows=1)) <= most + 2
    circuit = fs.synth_phase_gradient(matrix, bits=4, uncompute=uncompute)
    start = haar_state(len(matrix).bit_length() - 1)
    for state in final_states(circuit, start):
        assert (
            np.linalg.norm(state - padded(matrix @ start, circuit))
            <= circuit.metadata["error_bound"] + 1e-12
        )
    assert toffolis(fs.PhaseGradientSynthesis(4, uncompute=uncompute)(holding(matrix))) == toffolis(
        circuit
    )


@each_uncompute
@pytest.mark.parametrize(
    ("tensors", "program"),
    [
        ([t.real for t in random_mps([2, 4, 3, 2])], mps_program),
        (charged_mps(6, [1, 2, 1]), block_sparse_program),
        (charged_mps(6, [2, 2], real=False), block_sparse_program),
    ],
)
def test_chains_get_exactly_the_rounded_state(tensors, program, uncompute):
    program = program(fs.MPSPreparation(tensors).tensors)
    close(Statevector(in_qiskit(program, len(tensors))).data, dense(tensors))
    planner = Planner(3, 1, uncompute, 10**6)
    circuit = build_circuit([program], len(tensors), planner, prepare_gradient=True)
    expected = padded(Statevector(in_qiskit(program, len(tensors), 3)).data, circuit)
    for state in final_states(circuit, shots=4):
        close(state, expected)


@pytest.mark.parametrize("sectors", [[1, 1], [3, 5, 2], [1, 4, 6, 4, 1], [2, 6, 6, 2]])
@pytest.mark.parametrize("real", [True, False])
def test_blocked_programs_are_exact(sectors, real):
    tensors = charged_mps(10, sectors, 1, real)
    program = block_sparse_program(fs.MPSPreparation(tensors).tensors)
    close(Statevector(in_qiskit(program, 10)).data, dense(tensors))


@pytest.mark.slow
def test_a_real_charged_chain_takes_half_the_toffolis_even_with_noise():
    tensors = charged_mps(24, [2, 8, 12, 8, 2])
    noisy = [t + 1e-15 * gaussian(t.shape, 0) for t in tensors]
    bonds = [len(t) for t in fs.MPSPreparation(tensors).tensors[1:]]
    found = toffolis(fs.synth_mps_phase_gradient(noisy, bits=12))
    assert found <= 0.5 * fs.estimate_mps(bonds, bits=12).toffoli
    close(fs.estimate_mps([[2, 8, 12, 8, 2]] * 23, bits=12, real=True).toffoli / found, 1, 0.1)


def test_real_chain_estimates_equal_built_circuits():
    bonds = [2, 4, 8, 8, 4, 8, 4, 2]
    circuit = fs.synth_mps_phase_gradient([t.real for t in random_mps(bonds)], bits=6)
    same_counts(fs.estimate_mps(bonds, bits=6, real=True), circuit)
