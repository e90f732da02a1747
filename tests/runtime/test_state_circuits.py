"""Circuits that stand for a state, with operations that have to be opened."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import IGate, PermutationGate, RYGate
from qiskit.quantum_info import StabilizerState, Statevector, random_clifford

from qiskit_flagsynth import MPSPreparation, synth_state
from tests.checks import close, cx, holding


def test_a_wide_permutation_needs_no_matrix():
    circuit, pattern = QuantumCircuit(40), np.random.default_rng(0).permutation(40).tolist()
    circuit.x(range(0, 40, 3))
    circuit.append(PermutationGate(pattern), circuit.qubits)
    (bits,) = StabilizerState(circuit).probabilities_dict()
    found = synth_state(circuit)
    assert cx(found) == 0
    for qubit, bit in zip(found.qubits, reversed(bits), strict=True):
        gates = [item.operation for item in found.data if item.qubits == (qubit,)]
        assert Statevector(holding(IGate(), *gates)).equiv(Statevector.from_label(bit))


def test_boxes_and_loops_are_written_out():
    circuit, flat = QuantumCircuit(3, global_phase=0.3), QuantumCircuit(3, global_phase=0.3)
    with circuit.box():
        circuit.h(2)
        with circuit.for_loop((1, 5)) as outer:
            circuit.cry(0.3 * outer, 2, 0)
            with circuit.for_loop(range(3)) as inner:
                circuit.rxx(0.1 * inner * outer, 1, 0)
    flat.h(2)
    for outer in (1, 5):
        flat.cry(0.3 * outer, 2, 0)
        flat.rxx(0.3 * outer, 1, 0)
    for both in (circuit, flat):
        both.append(PermutationGate([2, 0, 1]), [1, 0, 2])
        both.append(RYGate(0.4).control(2, annotated=True), [2, 0, 1])
    for found in (synth_state(circuit), holding(MPSPreparation.from_circuit(circuit))):
        close(Statevector(found).data, Statevector(flat).data)
    clifford = holding(random_clifford(3, seed=0))
    assert Statevector(synth_state(clifford)).equiv(Statevector(clifford))


class MatrixOnly(Gate):
    def __array__(self, dtype=None, copy=None):
        return np.eye(2**self.num_qubits, dtype=dtype)[::-1]


def test_a_gate_with_only_a_matrix_is_taken_unless_it_is_too_wide():
    close(Statevector(synth_state(holding(MatrixOnly("flip", 3, [])))).data, np.eye(8)[7])
    with pytest.raises(ValueError, match=r"'flip'.*more than 12 qubits"):
        synth_state(holding(MatrixOnly("flip", 30, [])))


@pytest.mark.parametrize(
    ("turns", "fill", "cause"),
    [
        (2, lambda circuit: circuit.measure(0, 0), "'measure'"),
        (2, lambda circuit: circuit.break_loop(), "'break_loop'"),
        (2, lambda circuit: circuit.reset(0), "'reset'"),
        (2, lambda circuit: circuit.rx(Parameter("free"), 0), "1 unbound parameters.*'free'"),
        (10**12, lambda circuit: circuit.x(0), "loops make more than"),
    ],
)
def test_a_loop_that_makes_no_state_is_refused(turns, fill, cause):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(turns)) as turn:
        circuit.rx(turn, 0)
        fill(circuit)
    with pytest.raises(ValueError, match=cause):
        synth_state(circuit)
