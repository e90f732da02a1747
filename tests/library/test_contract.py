"""What every gate promises."""

import copy
import io
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import DiagonalGate, UCRXGate, UCRYGate, UCRZGate
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag

import qiskit_flagsynth as fs
from tests.checks import BASIS, close, cx, holding, implements, slow
from tests.families import dense, haar, haar_state, placed, random_mps


def angles(seed):
    return np.random.default_rng(seed).uniform(-4, 4, 4).tolist()


def blocks(seed):
    return [haar(2, seed), haar(2, seed + 9)]


def phases(seed):
    return np.exp(1j * np.array(angles(seed) + angles(seed + 9)))


def matrix_of(gate):
    return Operator(gate).data


# Each maps a seed to a gate on three qubits and its first columns.
GATES = {
    "unitary": lambda s: (fs.FlagUnitaryGate(haar(3, s)), haar(3, s)),
    "rx": lambda s: (fs.MultiplexedRotationGate(angles(s), "x"), matrix_of(UCRXGate(angles(s)))),
    "ry": lambda s: (fs.MultiplexedRotationGate(angles(s), "y"), matrix_of(UCRYGate(angles(s)))),
    "rz": lambda s: (fs.MultiplexedRotationGate(angles(s), "Z"), matrix_of(UCRZGate(angles(s)))),
    "multiplexer": lambda s: (fs.MultiplexerGate(blocks(s)), block_diag(*blocks(s))),
    "flag": lambda s: (
        fs.MultiplexedFlagGate(angles(s), angles(s + 9)),
        matrix_of(UCRYGate(angles(s + 9))) @ matrix_of(UCRZGate(angles(s))),
    ),
    "diagonal": lambda s: (fs.FlagDiagonalGate(phases(s)), matrix_of(DiagonalGate(phases(s)))),
    "isometry": lambda s: (fs.FlagIsometryGate(haar(3, s)[:, :3]), haar(3, s)[:, :3]),
    "state": lambda s: (fs.FlagStatePreparation(haar_state(3, s)), haar_state(3, s)[:, None]),
    "mps": lambda s: (
        fs.MPSPreparation(random_mps([2, 2], s)),
        dense(random_mps([2, 2], s))[:, None],
    ),
}


def with_controls(matrix, count, state):
    chosen = np.diag(np.arange(2**count) == state)
    return np.kron(matrix, chosen) + np.kron(np.eye(len(matrix)), np.eye(2**count) - chosen)


# Each is the same change made to a gate and to a matrix.
VARIANTS = {
    "forward": (lambda g: g, lambda m: m),
    "inverted": (lambda g: g.inverse(), lambda m: m.conj().T),
    "inverted twice": (lambda g: g.inverse().inverse(), lambda m: m),
    "controlled": (lambda g: g.control(), lambda m: with_controls(m, 1, 1)),
    "open controls": (lambda g: g.control(2, ctrl_state="01"), lambda m: with_controls(m, 2, 1)),
    "controlled twice, inverted": (
        lambda g: g.control(ctrl_state=0).inverse().control(),
        lambda m: with_controls(m.conj().T, 2, 1),
    ),
}
SHORT_VARIANTS = ("forward", "inverted", "controlled")


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


each_gate = pytest.mark.parametrize("make", GATES.values(), ids=GATES)
each_variant = pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)


@each_gate
def test_the_gate_is_lazy_and_has_qiskits_qubit_order(make):
    gate, columns = make(0)
    circuit = holding(gate, gate.inverse(), gate.copy())
    assert gate == make(0)[0]
    assert gate.control().num_qubits == 4
    assert gate.name[1:] in str(circuit.draw("text")).lower()
    assert gate._definition is None
    close(matrix_of(gate)[:, : columns.shape[1]], columns)
    implements(gate.definition, matrix_of(gate))


@each_gate
@each_variant
def test_operator_equality_copy_and_pickle(make, variant):
    change_gate, change_matrix = variant
    gate, expected = change_gate(make(0)[0]), change_matrix(matrix_of(make(0)[0]))
    for twin in (
        gate.copy(),
        copy.deepcopy(gate),
        pickle.loads(pickle.dumps(gate)),
        gate.inverse().inverse(),
    ):
        assert twin == gate
        close(matrix_of(twin), expected)
    assert gate != change_gate(make(1)[0])
    assert gate != gate.inverse()
    implements(transpile(holding(gate), basis_gates=BASIS, optimization_level=0), expected)


@pytest.mark.parametrize(
    ("name", "variant"),
    [
        # A second control makes the files long, and is written alike for every gate.
        (name, variant) if variant in SHORT_VARIANTS or name == "rz" else slow(name, variant)
        for name in GATES
        for variant in VARIANTS
        if variant != "inverted twice"
    ],
)
def test_two_instances_survive_qpy_and_openqasm(name, variant):
    make, (change_gate, change_matrix) = GATES[name], VARIANTS[variant]
    first, second = make(0)[0], make(1)[0]
    circuit = holding(change_gate(first), change_gate(second))
    expected = change_matrix(matrix_of(second)) @ change_matrix(matrix_of(first))
    close(matrix_of(through_qpy(circuit)), expected)
    # Neither of Qiskit's OpenQASM exporters writes a global phase.
    for module in (qasm2, qasm3):
        loaded = matrix_of(module.loads(module.dumps(circuit)))
        close(loaded * np.exp(1j * np.angle(np.vdot(loaded, expected))), expected, 1e-9)


@each_gate
def test_control_is_one_cheap_multiplexer(make):
    gate = make(0)[0]
    assert cx(gate.control().definition) <= 45
    assert cx(gate.control(3, ctrl_state=2).definition) <= 93
    annotated = holding(gate.control(3, ctrl_state=2, annotated=True))
    assert fs.FlagSynthesis("sdm")(annotated) == gate.control(3, ctrl_state=2).definition


def test_a_long_circuit_is_controlled_without_a_dense_matrix():
    gate = fs.MPSPreparation(random_mps([2] * 5))
    circuit = gate.control(ctrl_state=0).definition
    implements(circuit, with_controls(matrix_of(gate), 1, 0))
    assert cx(circuit) < 200
    assert cx(fs.MPSPreparation(random_mps([2] * 39)).control().definition) < 2000


@each_variant
def test_symbolic_angles_can_be_bound_late(variant):
    t = ParameterVector("t", 8)
    circuit = holding(variant[0](fs.MultiplexedFlagGate(t[:4], t[4:])))
    expected = variant[1](GATES["flag"](0)[1])
    for late in (circuit, circuit.decompose(), through_qpy(circuit), fs.FlagSynthesis()(circuit)):
        close(matrix_of(late.assign_parameters(angles(0) + angles(9))), expected)


@each_gate
@pytest.mark.parametrize("level", range(4))
def test_ordinary_gates_beside_ours_reach_the_basis(make, level):
    circuit = holding(make(0)[0])
    circuit.h(0)
    circuit.cz(0, 1)
    expected = matrix_of(circuit)
    implements(transpile(circuit, basis_gates=BASIS, optimization_level=level), expected)


def test_drawings_are_short_and_show_inversion_and_control():
    gate = fs.FlagUnitaryGate(haar(1), label="U")
    for changed, text in ((gate.inverse(), "U†"), (gate.control(), "■")):
        assert text in str(holding(changed).draw("text"))
    wide = fs.MultiplexedFlagGate(range(64), np.ones(64))
    assert max(map(len, str(holding(wide).draw("text")).splitlines())) < 30
    assert (wide.z_angles[5], wide.inverse().y_angles[5]) == (5, -1)


def test_changing_an_array_later_does_not_change_the_gate():
    matrix = haar(2)
    gate = fs.FlagUnitaryGate(matrix, label="U")
    matrix[:] = 0
    gate.to_matrix()[:] = 0
    circuit = QuantumCircuit(3)
    circuit.append(gate, [2, 0])
    close(matrix_of(circuit), placed(haar(2), [2, 0], 3))
