"""``FlagEvolution`` as the synthesis of Qiskit's ``PauliEvolutionGate``."""

import io
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_flagsynth import FlagEvolution, synth_evolution
from qiskit_flagsynth.library import evolution
from tests.evolution.models import ISING, chain, depth, overlap

HAMILTONIAN = chain(ISING, 5)


def evolving(time=0.7, operator=HAMILTONIAN):
    return PauliEvolutionGate(operator, time, synthesis=FlagEvolution(fidelity=0.999))


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def lowered(gate):
    return transpile(holding(gate), basis_gates=["cx", "u"], optimization_level=1)


@pytest.mark.parametrize("level", [0, 2])
def test_plain_transpile_gives_the_fitted_circuit(level):
    direct = synth_evolution(HAMILTONIAN, 0.7, fidelity=0.999)
    found = transpile(holding(evolving()), basis_gates=["cz", "rz", "sx"], optimization_level=level)
    assert depth(found) <= depth(direct)
    assert np.allclose(Operator(found).data, Operator(direct).data, atol=1e-4)


def test_results_are_remembered_and_handed_out_as_copies(monkeypatch):
    gate = evolving()
    first = gate.synthesis.synthesize(gate)
    kept = first.copy()
    first.x(0)
    first.metadata["fidelity"] = 0
    monkeypatch.setattr(evolution, "evolution_gates", None)
    copy = pickle.loads(pickle.dumps(gate))
    again = copy.synthesis.synthesize(copy)
    assert again == kept
    assert again.metadata["fidelity"] >= 0.999
    undone = Operator(lowered(gate)) @ Operator(lowered(gate.inverse()))
    assert np.allclose(undone.data, np.eye(32), atol=1e-10)


def test_power_and_control():
    assert overlap(lowered(evolving(0.35).power(2)), HAMILTONIAN, 0.7).real ** 2 >= 0.999
    small = chain(ISING, 2)
    controlled = small.tensor(SparsePauliOp(["I", "Z"], [0.5, -0.5]))
    assert overlap(lowered(evolving(0.3, small).control()), controlled, 0.3).real ** 2 >= 0.999


def test_a_list_of_operators_is_their_sum():
    assert evolving(operator=[HAMILTONIAN[:4], HAMILTONIAN[4:]]).definition == evolving().definition


def test_the_time_is_bound_first():
    circuit = holding(evolving(Parameter("t")))
    assert circuit.assign_parameters([0.7]).decompose() == holding(evolving()).decompose()
    with pytest.raises(Exception, match="unbound parameters: t"):
        transpile(circuit, basis_gates=["cx", "u"])


def test_qpy_refuses_the_gate_and_keeps_its_circuit():
    with pytest.raises(Exception, match="Decompose or transpile"):
        qpy.dump(holding(evolving()), io.BytesIO())
    circuit, file = evolving().definition, io.BytesIO()
    qpy.dump(circuit, file)
    file.seek(0)
    (loaded,) = qpy.load(file)
    assert (loaded, loaded.metadata) == (circuit, circuit.metadata)
