"""Commuting gates through `generate_flag_pass_manager`, beside plain Qiskit."""

import itertools
import math

import numpy as np
import pytest
import rustworkx as rx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, adder_qft_d00, synth_qft_full
from qiskit.transpiler import CouplingMap

from qiskit_flagsynth import estimate_success, generate_flag_pass_manager
from tests.checks import holding, slow

BASIS = ["cz", "rz", "sx", "x"]
HEAVY_HEX = CouplingMap.from_heavy_hex(7)
line = CouplingMap.from_line


def ours(circuit, coupling_map, basis=BASIS, **options):
    device = {"basis_gates": basis, "coupling_map": coupling_map, "seed_transpiler": 1}
    return generate_flag_pass_manager(2, **device, **options).run(circuit)


def plain(circuit, coupling_map):
    return transpile(circuit, basis_gates=BASIS, coupling_map=coupling_map, seed_transpiler=1)


def size(circuit):
    def is_two_qubit(item):
        return len(item.qubits) == 2 and item.name != "barrier"

    return np.array([sum(map(is_two_qubit, circuit.data)), circuit.depth(is_two_qubit)])


def chosen(result):
    return result.metadata["flagsynth"]["chosen"]


def assert_same(result, circuit):
    values = dict(zip(circuit.parameters, itertools.count(0.3, 0.21)))
    found = Operator.from_circuit(result.assign_parameters(values))
    assert found == Operator(circuit.assign_parameters(values).decompose())


def complete(qubits):
    return np.random.default_rng(0).permutation(list(itertools.combinations(range(qubits), 2)))


def terms_on(edges, *labels):
    terms = [(label, list(edge), 1.0) for label in labels for edge in np.array(edges).tolist()]
    return SparsePauliOp.from_sparse_list(terms, np.max(edges) + 1)


def cubic(qubits):
    """A ring with a random perfect matching."""
    chords = np.random.default_rng(0).permutation(qubits).reshape(-1, 2).tolist()
    return [(qubit, (qubit + 1) % qubits) for qubit in range(qubits)] + chords


def written_as(form, edges, angle):
    if form == "qaoa_ansatz":
        return library.qaoa_ansatz(terms_on(edges, "ZZ"))
    if form == "evolution":
        return holding(library.PauliEvolutionGate(terms_on(edges, "ZZ"), angle))
    circuit = QuantumCircuit(np.max(edges) + 1)
    for first, second in edges.tolist():
        if form == "cx":
            circuit.p(angle / 2, second)
            circuit.cx(first, second)
            circuit.rz(angle, second)
            circuit.cx(first, second)
        else:
            getattr(circuit, form)(angle, first, second)
    return circuit


@pytest.mark.parametrize("form", ["qaoa_ansatz", "evolution", "rzz", "cp", "cx"])
def test_a_complete_layer_on_a_line_however_it_is_written(form):
    result = ours(written_as(form, complete(12), Parameter("t")), line(12))
    assert chosen(result) == "parity_network"
    assert (size(result) <= (143, 56)).all()


def test_the_objective_depth_gets_the_odd_even_swap_network():
    circuit = written_as("rzz", complete(20), Parameter("t"))
    result = ours(circuit, line(20), objective="depth")
    assert chosen(result) == "swap_network"
    assert size(result)[1] <= 3 * 20


@pytest.mark.parametrize("entangler", ["cz", "cx", "ecr", "rzz"])
def test_the_result_is_the_operator_on_each_kind_of_target(entangler):
    sparse = library.qaoa_ansatz(terms_on(cubic(6), "ZZ"), reps=2)
    for circuit in (sparse, holding(library.QFTGate(6).inverse())):
        result = ours(circuit, line(6), [entangler, "rz", "sx", "x"])
        assert chosen(result) in ("swap_network", "parity_network")
        assert_same(result, circuit)


@pytest.mark.parametrize("qubits", [9, slow(20), slow(32), slow(50)])
@pytest.mark.parametrize("inverse", [False, True])
def test_the_fourier_transform_takes_the_square_of_its_qubits(qubits, inverse):
    gate = library.QFTGate(qubits)
    result = ours(holding(gate.inverse() if inverse else gate), HEAVY_HEX)
    assert chosen(result) == "parity_network"
    assert (size(result) <= (qubits**2 - 1, 5 * qubits)).all()


@pytest.mark.slow
def test_a_wide_fourier_transform_beats_qiskit_by_leaving_out_its_smallest_angles():
    circuit, device = holding(library.QFTGate(100)), CouplingMap.from_heavy_hex(9)
    result = ours(circuit, device)
    assert chosen(result) == "parity_network"
    assert (size(result) <= size(plain(circuit, device)) * (0.8, 1)).all()


def test_an_approximate_fourier_transform_takes_two_gates_for_each_phase():
    circuit = synth_qft_full(20, approximation_degree=15)
    result = ours(circuit, HEAVY_HEX)
    assert chosen(result) == "parity_network"
    assert size(result)[0] <= 2.1 * circuit.count_ops()["cp"]


def test_phase_estimation_is_one_network():
    circuit = QuantumCircuit(7)
    circuit.h(range(6))
    for bit in range(6):
        circuit.cp(0.37 * 2**bit, bit, 6)
    circuit.append(library.QFTGate(6).inverse(), range(6))
    result = ours(circuit, line(7))
    assert size(result)[0] <= 7**2 - 1
    assert_same(result, circuit)


def test_an_adder_in_fourier_space():
    circuit = adder_qft_d00(6, "fixed")
    result = ours(circuit, HEAVY_HEX)
    assert chosen(result) == "parity_network"
    assert size(result)[0] <= 0.7 * size(plain(circuit, HEAVY_HEX))[0]


def test_with_all_qubits_linked_no_permutation_is_added():
    circuit = synth_qft_full(7, do_swaps=False)
    result = ours(circuit, None)
    assert size(result)[0] <= math.comb(7, 2) + 6
    assert Operator(result) == Operator(circuit)


def test_a_lattice_takes_far_fewer_gates_and_layers_than_with_qiskit():
    edges = list(rx.generators.grid_graph(6, 6).edge_list())
    formula = LieTrotter(preserve_order=False)
    for labels, share in ((["ZZ"], 0.62), (["XX", "YY", "ZZ"], 0.4)):
        gate = library.PauliEvolutionGate(terms_on(edges, *labels), Parameter("t"), None, formula)
        result = ours(holding(gate), HEAVY_HEX)
        assert chosen(result) == "swap_network"
        assert (size(result) <= size(plain(holding(gate), HEAVY_HEX)) * (share, 0.45)).all()


def test_repeated_layers_cost_about_as_much_as_the_first():
    cost = terms_on(cubic(20), "ZZ")
    one, many = (ours(library.qaoa_ansatz(cost, reps), HEAVY_HEX) for reps in (1, 8))
    assert chosen(many) == "swap_network"
    assert size(many)[0] <= 1.05 * 8 * size(one)[0]


def test_full_entanglement_is_a_chain():
    result = ours(library.real_amplitudes(12, entanglement="full", reps=2), line(12))
    assert size(result)[0] == 22
    small = library.real_amplitudes(5, entanglement="full", reps=2)
    assert_same(ours(small, line(5)), small)


@pytest.mark.parametrize(
    ("edges", "coupling_map", "depth"),
    [
        (list(itertools.pairwise(range(20))), line(20), 2),
        (list(itertools.pairwise(range(20))), None, 2),
        (list(itertools.pairwise(range(80))), HEAVY_HEX, 2),
        (list(rx.generators.grid_graph(4, 4).edge_list()), CouplingMap.from_grid(4, 4), 4),
    ],
)
def test_gates_that_fit_get_the_least_depth(edges, coupling_map, depth):
    circuit = QuantumCircuit(np.max(edges) + 1)
    for edge in edges:
        circuit.cz(*edge)
    assert size(ours(circuit, coupling_map)).tolist() == [len(edges), depth]


def test_a_feature_map_takes_one_rzz_for_each_pair_and_layer():
    circuit = library.zz_feature_map(6)
    result = ours(circuit, None, ["rzz", "rz", "sx", "x"])
    assert size(result).tolist() == [2 * 15, 2 * 5]
    assert_same(result, circuit)


def test_the_users_layout_is_kept():
    circuit, layout = library.qaoa_ansatz(terms_on(complete(6), "ZZ")), [3, 0, 5, 1, 4, 2]
    result = ours(circuit, line(6), initial_layout=layout)
    assert chosen(result) in ("swap_network", "parity_network")
    assert result.layout.initial_index_layout() == layout
    assert_same(result, circuit)


def test_a_calibrated_device_is_likelier_to_succeed_and_the_result_is_reproducible():
    backend = GenericBackendV2(25, coupling_map=CouplingMap.from_grid(5, 5), seed=0)
    circuit = written_as("rzz", np.array(cubic(20)), 0.4)
    circuit.rx(0.3, circuit.qubits)
    circuit.measure_all()
    first, second = (
        generate_flag_pass_manager(2, backend, seed_transpiler=1).run(circuit) for _ in range(2)
    )
    assert first == second
    assert chosen(first) == "swap_network"
    assert all(item.name == "measure" for item in first.data[-20:])
    by_qiskit = transpile(circuit, backend, seed_transpiler=1)
    assert estimate_success(first, backend) > estimate_success(by_qiskit, backend)
