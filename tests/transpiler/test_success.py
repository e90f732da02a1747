"""`estimate_success`, by hand and against Aer's model of a device."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, ForLoopOp, IfElseOp, Measure, Parameter
from qiskit.circuit import library as lib
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from scipy.stats import spearmanr

from qiskit_flagsynth import estimate_success


def target():
    qubits = [QubitProperties(t1=100e-6, t2=50e-6), QubitProperties(t1=20e-6), QubitProperties()]
    found = Target(num_qubits=3, qubit_properties=qubits, dt=1e-9)
    found.add_instruction(lib.XGate(), {(q,): InstructionProperties(1e-6, 0.01) for q in range(3)})
    found.add_instruction(lib.CZGate(), {(0, 1): InstructionProperties(2e-6, 0.1), (1, 2): None})
    found.add_instruction(Measure(), {(q,): InstructionProperties(3e-6, 0.2) for q in range(3)})
    found.add_instruction(Delay(Parameter("t")), {(q,): None for q in range(3)})
    found.add_instruction(ForLoopOp, name="for_loop")
    found.add_instruction(IfElseOp, name="if_else")
    return found


def test_gates_and_idle_time():
    circuit = QuantumCircuit(3, 1)
    circuit.barrier()
    circuit.x(0)  # As late as possible, this gate leaves no idle time.
    circuit.x([1, 1, 1])
    circuit.cz(0, 1)
    circuit.x([1, 1])  # Qubit 0 waits for 2 µs.
    circuit.cz(0, 1)
    circuit.delay(500, 1)  # And qubit 1 for 0.5 µs.
    circuit.cz(1, 2)
    circuit.measure(1, 0)
    decay = 2 * (1 / 100 + 2 / 50) / 4 + 0.5 * (1 / 20) / 4
    assert estimate_success(circuit, target()) == pytest.approx(
        0.99**6 * 0.9**2 * 0.8 * math.exp(-decay)
    )
    assert estimate_success(QuantumCircuit(2), target()) == 1


def test_loops_repeat_and_the_worse_branch_counts():
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(5)):
        circuit.x(2)
    with circuit.if_test((0, 0)) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.cz(0, 1)
    assert estimate_success(circuit, target()) == pytest.approx(0.99**5 * 0.9)


def test_bad_arguments():
    circuit = QuantumCircuit(3)
    circuit.cz(0, 2)
    with pytest.raises(ValueError, match=r"does not run 'cz' on qubits \(0, 2\)"):
        estimate_success(circuit, target())
    with pytest.raises(TypeError, match="backend or a Target"):
        estimate_success(circuit, "ibm_fez")


def test_the_ranking_agrees_with_aers_noise_model():
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeLagosV2()
    simulator, rng, pairs = AerSimulator.from_backend(backend), np.random.default_rng(0), []
    for seed in range(14):
        half = lib.quantum_volume(3, 1 + seed % 4, seed=seed)
        circuit = half.copy()
        circuit.barrier()
        circuit.compose(half.inverse(), inplace=True)
        circuit.measure_all()
        options = {"initial_layout": rng.permutation(7)[:3].tolist(), "seed_transpiler": 0}
        result = transpile(circuit, backend, scheduling_method="alap", **options)
        counts = simulator.run(result, shots=2000, seed_simulator=0).result().get_counts()
        pairs.append((estimate_success(result, backend), counts["000"]))
    assert spearmanr(*zip(*pairs, strict=True)).statistic > 0.85
