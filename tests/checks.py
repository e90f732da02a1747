"""Comparisons with independent truth: Qiskit's Operator, and Aer."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

from qiskit_flagsynth.runtime.version import QISKIT_VERSION
from tests.families import FAMILIES, PERTURBATIONS, member

ACCURACY = 1e-11
BASIS = ["cx", "ry", "rz"]
CLOSED_FORM = ["sdm", "recursive_flag", "recursive_csd", "block_zxz"]


def holding(*operations, phase=0):
    """A circuit of operations on all its qubits. A matrix becomes Qiskit's UnitaryGate."""
    operations = [UnitaryGate(op) if isinstance(op, np.ndarray) else op for op in operations]
    circuit = QuantumCircuit(operations[0].num_qubits, global_phase=phase)
    for operation in operations:
        circuit.append(operation, circuit.qubits)
    return circuit


def counts(circuit):
    ops = circuit.count_ops()
    assert set(ops) <= set(BASIS)
    return ops.get("cx", 0), ops.get("ry", 0) + ops.get("rz", 0)


def cx(circuit):
    return counts(circuit)[0]


def close(actual, expected, accuracy=ACCURACY):
    assert np.size(actual), "There is nothing to compare."
    np.testing.assert_allclose(actual, expected, rtol=0, atol=accuracy, equal_nan=False)


def aer_unitary(circuit):
    counts(circuit)
    circuit = circuit.copy()
    circuit.save_unitary()
    result = AerSimulator(method="unitary", zero_threshold=0.0).run(circuit).result()
    return np.asarray(result.get_unitary())


def aer_state(circuit):
    counts(circuit)
    circuit = circuit.copy()
    circuit.save_statevector()
    result = AerSimulator(method="statevector", zero_threshold=0.0).run(circuit).result()
    return np.asarray(result.get_statevector())


def operator(circuit):
    """Qiskit's Operator, or Aer's where that would be slow."""
    return Operator(circuit).data if len(circuit) < 500 else aer_unitary(circuit)


def implements(circuit, matrix, accuracy=ACCURACY):
    """Assert that a circuit of cx, ry and rz has these first columns."""
    counts(circuit)
    close(operator(circuit)[:, : np.shape(matrix)[1]], matrix, accuracy)


def degenerate_unitaries(least=1, most=4):
    return st.builds(
        member,
        st.sampled_from(list(FAMILIES)),
        st.integers(least, most),
        st.integers(0, 2**32),
        st.just(0.0) | st.sampled_from(PERTURBATIONS),
    )


def run_python(code, **environment):
    """Run code in a new process, and return what it prints."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    env = os.environ | {key: str(value) for key, value in environment.items()}
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def on_a_line(circuit):
    """Assert that every gate is on one qubit or on neighbours."""
    for item in circuit.data:
        assert np.ptp([circuit.find_bit(qubit).index for qubit in item.qubits]) <= 1
    return circuit


def slow(*values):
    """One case of a parametrized test, which only `tox -e slow` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def from_qiskit(*version):
    """Skip a test on an earlier Qiskit."""
    return pytest.mark.skipif(version > QISKIT_VERSION, reason=f"needs Qiskit {version}")
