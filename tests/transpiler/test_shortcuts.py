"""Each name that Qiskit does not document is only a shortcut. These tests take each one away."""

import sys

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import StatePreparation, UCGate, UCRYGate
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap

import qiskit_flagsynth as fs
from qiskit_flagsynth.circuit import conversion
from qiskit_flagsynth.transpiler.plugins import FlagGatePlugin
from tests.checks import close, cx, from_qiskit, holding, implements
from tests.families import haar, haar_state


@pytest.fixture
def python_path(monkeypatch):
    """Have the C interface looked for again, within the test alone."""
    monkeypatch.delitem(sys.modules, "qiskit_flagsynth.circuit.c_api", raising=False)
    conversion._c_append.cache_clear()
    yield monkeypatch
    conversion._c_append.cache_clear()


@from_qiskit(2, 6)
@pytest.mark.parametrize("name", ["QkGate", "qk_circuit_gate", "qk_circuit_borrow_from_python"])
def test_without_a_name_of_the_c_interface(python_path, name):
    python_path.delattr(f"qiskit.capi.{name}")
    implements(fs.synth_unitary(haar(3)), haar(3))
    assert conversion._c_append() is None


@from_qiskit(2, 6)
def test_without_the_data_that_the_c_interface_borrows(python_path):
    def borrow(_):
        raise AttributeError("_data")

    python_path.setattr("qiskit.capi.qk_circuit_borrow_from_python", borrow)
    implements(fs.synth_unitary(haar(3)), haar(3))
    assert conversion._c_append() is None


@pytest.mark.parametrize("name", ["from_standard", "_standard_gate"])
def test_without_standard_instructions(python_path, name):
    expected = fs.synth_unitary(haar(3))
    python_path.setattr(conversion, "_c_append", lambda: None)
    if name == "from_standard":
        python_path.delattr(CircuitInstruction, name)
    else:
        bare = {
            key: type("Bare", (), {"base_class": gate.base_class})
            for key, gate in conversion._STANDARD.items()
        }
        python_path.setattr(conversion, "_STANDARD", bare)
    found = fs.synth_unitary(haar(3))
    python_path.undo()
    assert found == expected
    implements(found, haar(3))


def without(gate, name):
    """A gate that has lost an attribute, as far as anything but Qiskit's own gate can tell."""
    definition, inverse, kind = gate.definition, gate.inverse(), type(gate)
    gate.__class__ = type(kind.__name__, (kind,), {"inverse": lambda _: inverse})
    del gate.__dict__[name]
    gate.definition = definition
    return gate


@pytest.mark.parametrize("inverse", [False, True])
def test_without_the_direction_of_a_preparation(inverse):
    gate = StatePreparation(haar_state(4), inverse=inverse).copy("renamed")
    expected = Statevector(gate.definition).data
    result = fs.FlagSynthesis()(holding(without(gate, "_inverse")))
    close(Statevector(result).data, expected)
    assert ("renamed" in result.count_ops()) == inverse


@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (UCRYGate([0.1, 0.2]), "rot_axes"),
        (UCGate([haar(1, 0), haar(1, 1)]), "up_to_diagonal"),
        (UCGate([haar(1, 0), haar(1, 1)] * 2), "simp_contr"),
    ],
)
def test_without_an_attribute_a_multiplexer_keeps_its_definition(gate, name):
    expected = Operator(gate).data
    result = fs.FlagSynthesis()(holding(without(gate.copy(), name)))
    close(Operator(result).data, expected)


@pytest.mark.parametrize("name", ["qubit_tracker", "input_qubits"])
def test_without_the_tracker_of_clean_qubits(monkeypatch, name):
    run = FlagGatePlugin.run

    def run_without(plugin, gate, **options):
        del options[name]
        return run(plugin, gate, **options)

    monkeypatch.setattr(FlagGatePlugin, "run", run_without)
    circuit = holding(fs.FlagStatePreparation(haar_state(3)), fs.FlagUnitaryGate(haar(3)))
    target = {"basis_gates": ["cx", "ry", "rz"], "coupling_map": CouplingMap.from_full(3)}
    result = transpile(circuit, optimization_level=0, **target)
    close(Statevector(result).data, haar(3) @ np.asarray(haar_state(3)))
    assert cx(result) == 14 + cx(circuit[0].operation.definition)
