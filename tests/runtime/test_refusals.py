"""Input that would take for ever, or give nonsense, is refused at once."""

import itertools
from collections.abc import Sequence

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, RXGate, UCRZGate, UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import SparsePauliOp

import qiskit_flagsynth as fs
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from tests.checks import holding


class Lazy(Sequence):
    def __len__(self):
        return 2**40

    def __getitem__(self, index):
        assert index < 10, "The sequence was read."
        return 0.5


HUGE = {
    "range": lambda: range(2**40),
    "range beyond len": lambda: range(2**80),
    "sequence": Lazy,
    "endless": lambda: itertools.count(2),
    "first row": lambda: [range(2**40)] * 2,
    "later row": lambda: [[1, 0], Lazy()],
    "many axes": lambda: np.broadcast_to(0.0, [64] * 7),
    "amplitude": lambda: {"0": Lazy()},
}
TAKE_DATA = {
    **{
        name: getattr(fs, name)
        for name in [
            *("synth_unitary", "synth_flag", "flag_decomposition", "FlagUnitaryGate"),
            *("synth_state", "FlagStatePreparation", "synth_isometry", "FlagIsometryGate"),
            *("synth_diagonal", "FlagDiagonalGate", "synth_multiplexer", "MultiplexerGate"),
            *("synth_block_encoding", "BlockEncodingGate", "synth_mps", "MPSPreparation"),
        ]
    },
    "from_statevector": fs.MPSPreparation.from_statevector,
    "rotation": lambda data: fs.synth_multiplexed_rotation(data, "z"),
    "rotation gate": lambda data: fs.MultiplexedRotationGate(data, "z"),
    "flag gate": lambda data: fs.MultiplexedFlagGate([0, 1], data),
    "clifford_t": lambda data: fs.synth_clifford_t(data, epsilon=0.1),
    "phase_gradient": lambda data: fs.synth_phase_gradient(data, bits=4),
    "mps_phase_gradient": lambda data: fs.synth_mps_phase_gradient(data, bits=4),
}


@pytest.mark.parametrize("name", TAKE_DATA)
def test_huge_and_endless_data(name):
    for make in HUGE.values():
        with pytest.raises((ValueError, TypeError), match=r"max_|shape|ragged|items|number|bond"):
            TAKE_DATA[name](make())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fs.synth_mps(range(10**12)), "range of more than"),
        (lambda: fs.synth_mps(itertools.repeat(np.ones((64, 2, 64)))), "max_entries"),
        (lambda: fs.estimate_mps(itertools.repeat(2)), "bond_dims is a repeat"),
        (lambda: fs.estimate_mps([range(1, 10**12)]), "Bond 0 is a range"),
        (lambda: fs.estimate_mps([2], physical_dims=itertools.repeat(2)), "physical_dims is"),
        (lambda: fs.CliffordTSynthesis(0.1, basis_gates=itertools.cycle("ht")), "basis_gates"),
        (lambda: fs.synth_unitary(np.eye(2), effort=1e300), "effort.*at most"),
        (lambda: fs.FlagResynthesis(effort=10**6), "effort.*at most"),
        (lambda: fs.FlagSynthesis(effort=10**400), "effort.*at most"),
        (lambda: fs.FlagSynthesis(effort=np.nan), "effort"),
    ],
)
def test_other_endless_work(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_generator_of_tensors_is_still_taken():
    tensors = [np.ones((1, 2, 1))] * 3
    assert fs.synth_mps(tensor for tensor in tensors) == fs.synth_mps(tensors)


def circuits_with(angle):
    """Circuits that each hold an angle in another place."""
    plain = holding(RXGate(angle))
    looped = QuantumCircuit(1)
    looped.for_loop(range(2), None, plain, [0], [])
    return [
        plain,
        looped,
        holding(holding(plain.to_gate()).to_instruction()),
        holding(plain.to_gate().inverse(annotated=True)),
        holding(RXGate(angle).control(1)),
        holding(UCRZGate([0.1, angle])),
        holding(UnitaryGate(np.diag([1, angle]), check_input=False)),
        holding(PauliEvolutionGate(SparsePauliOp("XX"), angle)),
        holding(RXGate(1), phase=angle),
    ]


def test_finite_and_unbound_angles_pass():
    for circuit in [*circuits_with(1.0), holding(RXGate(Parameter("a")))]:
        assert check_finite_angles(circuit) is check_finite_angles(circuit_to_dag(circuit)) is None


@pytest.mark.parametrize("angle", [np.nan, np.inf])
@pytest.mark.parametrize(
    "call",
    [
        check_finite_angles,
        fs.synth_state,
        fs.synth_unitary,
        fs.FlagStatePreparation,
        fs.MPSPreparation.from_circuit,
        lambda circuit: fs.synth_clifford_t(circuit, epsilon=0.1),
        lambda circuit: fs.synth_phase_gradient(circuit, bits=4),
        fs.FlagResynthesis(),
        fs.FlagSynthesis(),
        fs.CliffordTSynthesis(0.1),
        fs.PhaseGradientSynthesis(4),
    ],
)
def test_angles_that_are_not_finite(call, angle):
    for circuit in circuits_with(angle):
        with pytest.raises(ValueError, match="NaN or infinit"):
            call(circuit)


@pytest.mark.parametrize("angle", [np.nan, -np.inf])
def test_a_gate_whose_angle_is_not_finite(angle):
    for call in [
        lambda: fs.synth_unitary(RXGate(angle)),
        lambda: fs.synth_clifford_t(RXGate(angle), epsilon=0.1),
        lambda: fs.synth_phase_gradient(RXGate(angle), bits=4),
        lambda: fs.MultiplexedFlagGate([0, angle], [0, 0]),
    ]:
        with pytest.raises(ValueError, match="NaN or infinit"):
            call()


@pytest.mark.parametrize("transpiler_pass", [fs.FlagSynthesis, fs.FlagResynthesis])
def test_a_string_is_no_target(transpiler_pass):
    with pytest.raises(TypeError, match=r"target must be a Target.*ibm_fez"):
        transpiler_pass(target="ibm_fez")
