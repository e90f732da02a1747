import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from qiskit_flagsynth import (
    FlagResynthesis,
    FlagSynthesis,
    estimate_mps,
    synth_flag,
    synth_isometry,
    synth_mps,
    synth_state,
    synth_unitary,
)
from qiskit_flagsynth.fitting import walls
from qiskit_flagsynth.fitting.template import CLEARED, COLUMNS, DIAGONAL, SCALAR
from tests.checks import (
    BASIS,
    aer_state,
    close,
    counts,
    cx,
    degenerate_unitaries,
    implements,
    operator,
    slow,
)
from tests.families import dense, haar, haar_state, member, qft, random_mps


@pytest.mark.parametrize(
    ("qubits", "block", "expected"),
    [
        (2, None, (3, 15)),
        (3, None, (14, 63)),
        (4, None, (61, 255)),
        (4, 3, (75, 255)),
        (5, None, (281, 1023)),
        (6, None, (1209, 4143)),
        slow(7, None, (6039, 17223)),
    ],
)
def test_counts_and_accuracy(qubits, block, expected):
    circuit = synth_unitary(haar(qubits), method="brick_wall", block_qubits=block)
    assert counts(circuit) == expected
    implements(circuit, haar(qubits))


@pytest.mark.parametrize(("qubits", "expected"), [(3, (13, 56)), (4, (58, 240))])
def test_flags(qubits, expected):
    circuit, diagonal = synth_flag(haar(qubits), method="brick_wall")
    assert counts(circuit) == expected
    close(diagonal[:, None] * operator(circuit), haar(qubits))


def test_nearly_all_three_qubit_matrices_reach_the_bound():
    found = [counts(synth_unitary(haar(3, seed), method="brick_wall")) for seed in range(200)]
    assert found.count((14, 63)) >= 198


@pytest.mark.parametrize(
    ("shape", "bricks"),
    [
        ((8, 8, SCALAR), 14),
        ((8, 8, DIAGONAL), 13),
        ((16, 16, SCALAR), 61),
        ((16, 16, DIAGONAL), 58),
        ((32, 32, SCALAR), 252),
        ((8, 4, COLUMNS, 3), 8),
        ((16, 8, COLUMNS, 17), 32),
        ((8, 3, CLEARED), 6),
        ((16, 8, CLEARED), 32),
    ],
)
def test_templates_have_full_rank_at_the_lower_bound(shape, bricks):
    assert walls.shortest_wall(walls.WallShape(*shape))[0] == bricks


def test_the_seed_fixes_the_circuit():
    first, again, other = (synth_unitary(haar(3), method="brick_wall", seed=s) for s in (1, 1, 2))
    assert first == again
    assert first != other


@settings(max_examples=40)
@given(degenerate_unitaries(3, 3))
def test_degenerate_input_is_right_and_no_dearer_than_block_zxz(matrix):
    circuit = synth_unitary(matrix, method="brick_wall")
    implements(circuit, matrix)
    assert cx(circuit) <= cx(synth_unitary(matrix, method="block_zxz"))


@pytest.mark.parametrize("weight", [0, 1e-12, 1e-7, 1e-3])
def test_sites_with_a_bond_state_that_is_hardly_used(weight):
    tensors = [t * [1, 1, 1, weight][: t.shape[2]] for t in random_mps([2, 4, 4, 4, 4, 2])]
    circuit = synth_mps(tensors, method="brick_wall")
    close(aer_state(circuit), dense(tensors))
    assert cx(circuit) <= cx(synth_mps(tensors, method="block_zxz"))


def test_structure_keeps_its_savings():
    shallow = member("shallow circuit", 4, 0)
    assert cx(synth_unitary(shallow, method="brick_wall")) <= cx(
        synth_unitary(shallow, method="block_zxz")
    )
    assert cx(synth_unitary(qft(5), method="brick_wall")) == cx(synth_unitary(qft(5)))


@pytest.mark.parametrize(
    ("starts", "expected"), [(((0, 0), (1, 500)), (15, 63)), (((0, 0), (1, 0)), (19, 63))]
)
def test_without_convergence_it_takes_one_brick_more_and_then_the_closed_form(
    monkeypatch, starts, expected
):
    monkeypatch.setitem(walls._SCHEDULES, 64, starts)
    circuit = synth_unitary(haar(3), method="brick_wall")
    assert counts(circuit) == expected
    implements(circuit, haar(3))


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(("qubits", "expected"), [(3, 14), (4, 61)])
def test_a_line_needs_no_routing(qubits, expected, level):
    circuit = QuantumCircuit(qubits)
    circuit.unitary(haar(qubits), circuit.qubits)
    result = transpile(
        circuit,
        basis_gates=BASIS,
        coupling_map=CouplingMap.from_line(qubits),
        unitary_synthesis_method="flag",
        unitary_synthesis_plugin_config={"method": "brick_wall"},
        optimization_level=level,
        seed_transpiler=0,
    )
    assert cx(result) == expected


def test_both_passes_take_the_method():
    circuit = QuantumCircuit(3)
    circuit.unitary(haar(3), circuit.qubits)
    closed_form = FlagSynthesis()(circuit)
    for result in (
        FlagSynthesis("brick_wall")(circuit),
        FlagResynthesis(3, "brick_wall")(closed_form),
    ):
        assert cx(result) == 14
        implements(result, haar(3))


@pytest.mark.parametrize(("qubits", "most"), [(3, 3), (4, 7), (5, 15), (8, 146)])
def test_states(qubits, most):
    circuit = synth_state(haar_state(qubits), method="brick_wall")
    assert cx(circuit) <= most
    assert counts(circuit)[1] == 2 ** (qubits + 1) - 2
    close(aer_state(circuit), haar_state(qubits))


@pytest.mark.parametrize(
    ("inputs", "qubits", "most"), [(1, 3, 6), (2, 3, 10), (3, 4, 45), (4, 5, 207)]
)
def test_isometries(inputs, qubits, most):
    matrix = haar(qubits)[:, : 2**inputs]
    circuit = synth_isometry(matrix, method="brick_wall")
    assert cx(circuit) <= most
    implements(circuit, matrix)


@pytest.mark.parametrize(("bond", "site"), [(4, 8), (8, 32), (16, 146)])
def test_mps_sites(bond, site):
    bonds = [bond] * 2 * (bond.bit_length() - 1)
    tensors = random_mps(bonds)
    circuit = synth_mps(tensors, method="brick_wall")
    close(aer_state(circuit), dense(tensors))
    estimate = estimate_mps(bonds, method="brick_wall")
    assert counts(circuit) == (estimate.cx, estimate.rotations)
    assert estimate.cx - estimate_mps(bonds[1:], method="brick_wall").cx == site


@pytest.mark.parametrize("seed", [5, 12])
@pytest.mark.slow
def test_five_qubits_meet_the_bound_even_if_many_starts_miss(seed):
    assert counts(synth_unitary(haar(5, seed), method="auto")) == (252, 1023)
