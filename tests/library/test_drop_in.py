"""The arguments of the gates that ours take the place of."""

import inspect

import numpy as np
import pytest
from qiskit.circuit import ControlledGate
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import block_diag

import qiskit_flagsynth as fs
from tests.checks import close, cx, implements
from tests.families import haar, haar_state
from tests.library.test_contract import each_gate


@pytest.mark.parametrize(
    "arguments",
    [
        ("01+-rl",),
        (5,),
        (5, 4),
        (0, 2),
        ([1, 1j], None, False, "a", True),
        (Statevector(haar_state(2)),),
    ],
)
def test_states(arguments):
    ours, theirs = fs.FlagStatePreparation(*arguments), lib.StatePreparation(*arguments)
    close(Operator(ours).data[:, 0], Operator(theirs).data[:, 0])


def test_an_inverse_state_a_long_label_and_bad_arguments():
    gate = fs.FlagStatePreparation(haar_state(3), inverse=True)
    close(Operator(gate).data[0], haar_state(3).conj())
    assert gate == fs.FlagStatePreparation(haar_state(3)).inverse()
    assert fs.FlagStatePreparation("+" * 80).definition.count_ops() == {"ry": 80}
    for arguments, cause in (
        ((9, 3), "does not fit"),
        (("0x",), "label"),
        (([1, 0], 1), "num_qubits"),
    ):
        with pytest.raises(ValueError, match=cause):
            fs.FlagStatePreparation(*arguments)


def test_unitaries():
    ours, theirs = (
        kind(haar(2), "U", False, num_qubits=2) for kind in (fs.FlagUnitaryGate, lib.UnitaryGate)
    )
    for name in ("conjugate", "transpose", "adjoint"):
        implements(getattr(ours, name)().definition, getattr(theirs, name)().to_matrix())
    close(fs.FlagUnitaryGate(1.01 * haar(2), check_input=False).to_matrix(), haar(2))


def test_isometries_with_ancillas_and_multiplexers_up_to_a_diagonal():
    gate = fs.FlagIsometryGate(haar(2)[:, :2], 1, 1, 1e-3)
    assert gate.num_qubits == lib.Isometry(haar(2)[:, :2], 1, 1).num_qubits
    close(Operator(gate).data[:4, :2], haar(2)[:, :2])
    blocks = [haar(1, seed) for seed in range(8)]
    gate = fs.MultiplexerGate(blocks, True)
    implements(gate.definition, gate.to_matrix())
    close(gate.diagonal[:, None] * gate.to_matrix(), block_diag(*blocks))
    assert cx(gate.definition) == 7


@each_gate
def test_control_gives_a_controlled_gate(make):
    base = make(0)[0]
    gate = base.control(2, ctrl_state="01")
    assert isinstance(gate, ControlledGate)
    assert (gate.base_gate, gate.num_ctrl_qubits, gate.ctrl_state) == (base, 2, 1)


def test_options_show_in_signatures_and_help():
    for function in (fs.synth_unitary, fs.synth_state, fs.FlagUnitaryGate.__init__):
        parameters = inspect.signature(function).parameters
        assert (parameters["method"].default, parameters["connectivity"].default) == ("sdm", "all")
        assert "block_qubits: " in function.__doc__
    with pytest.raises(TypeError, match=r"synth_mps.*'atol'"):
        fs.synth_mps([np.ones(2)], atol=1)
