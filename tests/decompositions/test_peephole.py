import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

from qiskit_flagsynth.decompositions.gates import RY, RZ, Gates
from qiskit_flagsynth.decompositions.peephole import simplify
from qiskit_flagsynth.synthesis.circuits import to_circuit
from tests.checks import implements

rotations = st.tuples(
    st.integers(0, 2),
    st.sampled_from([RY, RZ]),
    st.sampled_from([0, 1, -1, np.pi, 2 * np.pi, 1e-12]),
)
entanglers = st.permutations(range(3)).map(lambda order: (order[0], order[1], 0))


@settings(max_examples=300)
@given(st.lists(rotations | entanglers, min_size=1, max_size=30))
def test_the_operator_is_kept_and_a_circuit_cancels_its_inverse(rows):
    gates = Gates(np.array(rows, float))
    implements(to_circuit(simplify(gates), 3), Operator(to_circuit(gates, 3)).data, 1e-13)
    gates.extend(gates.inverse())
    assert simplify(gates).cost[0] == 0 or any(row[2] not in (0, 1, -1) for row in rows)


def test_many_negligible_angles_are_not_all_dropped():
    table = np.array([[0, RZ, 1e-14], [0, RY, 1e-14]] * 5000)
    assert simplify(Gates(table)).table[:, 2].sum() > table[:, 2].sum() - 5e-12
