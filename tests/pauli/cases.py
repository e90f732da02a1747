"""Inputs for the Pauli strategy, and the comparison of its results with them."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.transpiler.strategies.base import Context
from qiskit_flagsynth.transpiler.strategies.pauli_network import propose
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

BASIS = ["cz", "rz", "sx", "x"]


def excitations(qubits, count, seed=0):
    """Double excitations under the Jordan-Wigner mapping, each as eight commuting strings."""
    rng, operators = np.random.default_rng(seed), []
    for _ in range(count):
        a, b, c, d = sorted(rng.choice(qubits, 4, replace=False).tolist())
        between = [*range(a + 1, b), *range(c + 1, d)]
        terms = [
            ("".join(ends) + "Z" * len(between), [a, b, c, d, *between], rng.choice([-1, 1]) / 8)
            for ends in itertools.product("XY", repeat=4)
            if ends.count("Y") % 2
        ]
        operators.append(SparsePauliOp.from_sparse_list(terms, qubits))
    return operators


def evolution(operator, time=None, synthesis=None):
    gate = PauliEvolutionGate(
        operator, Parameter("t") if time is None else time, synthesis=synthesis
    )
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def written_out(circuit):
    """A circuit with each evolution replaced by the gates of its product formula."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        if isinstance(gate := item.operation, PauliEvolutionGate):
            result.compose(gate.synthesis.synthesize(gate), item.qubits, inplace=True)
        else:
            result.append(item)
    return result


def proposal_for(circuit, coupling_map=None, *, errors=None, **context):
    """The strategy's own circuit, which it has to give however short Qiskit's would be."""
    links = None
    if coupling_map is not None:
        links = {tuple(sorted(edge)): 0.0 for edge in coupling_map.get_edges()} | (errors or {})
    size = circuit.num_qubits if coupling_map is None else coupling_map.size()
    context = {"baseline": (10**4, 10**4), "options": Options(effort=0), **context}
    (proposal,) = propose(circuit, Context(TargetProfile(basis=BASIS), size, links, **context))
    if links is not None:
        assert set(pairs_of(proposal.circuit)) <= links.keys()
    return proposal


def pairs_of(circuit):
    gates = (item for item in circuit.data if item.name in ("cx", "cz", "ecr"))
    return [tuple(sorted(circuit.find_bit(q).index for q in item.qubits)) for item in gates]


def expected_on_device(circuit, size, layout, permutation):
    """The circuit that a result has to equal, given its layout and its permutation."""
    expected = QuantumCircuit(size).compose(circuit, layout or range(circuit.num_qubits))
    if permutation is not None:
        expected.append(PermutationGate(np.argsort(permutation)), range(size))
    return expected


def assert_same_operator(found, circuit, layout, permutation, seed=0):
    rng = np.random.default_rng(seed)
    values = {parameter: rng.normal() for parameter in circuit.parameters}
    expected = expected_on_device(written_out(circuit), found.num_qubits, layout, permutation)
    matrices = [Operator(c.assign_parameters(values)).data for c in (found, expected)]
    np.testing.assert_allclose(*matrices, atol=1e-11)


def assert_same_tableau(found, circuit, layout, permutation, values):
    expected = expected_on_device(written_out(circuit), found.num_qubits, layout, permutation)
    unroll = HighLevelSynthesis(basis_gates=["cx", "h", "s", "sdg", "sx", "sxdg", "swap", *BASIS])
    assert Clifford(found.assign_parameters(values)) == Clifford(
        unroll(expected.assign_parameters(values))
    )


def places_of(result):
    """The layout and the permutation of a transpiled circuit."""
    if result.layout is None:
        return None, None
    return result.layout.initial_index_layout(True), result.layout.routing_permutation()


MAPS = {
    "none": None,
    "line": CouplingMap.from_line(6),
    "ring": CouplingMap.from_ring(6),
    "grid": CouplingMap.from_grid(2, 3),
    "star": CouplingMap([(2, other) for other in (0, 1, 3, 4, 5)]),
    "full": CouplingMap.from_full(6),
}
