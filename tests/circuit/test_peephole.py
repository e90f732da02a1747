import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.circuit.rows import ANGLE, RY, RZ, as_table, cx_row, gate_row
from tests.checks import implements

rotations = st.builds(
    gate_row,
    st.sampled_from([RY, RZ]),
    st.integers(0, 2),
    st.sampled_from([0, 1, -1, np.pi, 2 * np.pi, 1e-12]),
)
entanglers = st.permutations(range(3)).map(lambda order: cx_row(*order[:2]))


@settings(max_examples=300)
@given(st.lists(rotations | entanglers, min_size=1, max_size=30))
def test_the_operator_is_kept_and_a_circuit_cancels_its_inverse(rows):
    gates = Gates(as_table(rows))
    implements(to_circuit(simplify(gates), 3), Operator(to_circuit(gates, 3)).data, 1e-13)
    gates.extend(gates.inverse())
    assert simplify(gates).cost == (0, 0)


def test_many_negligible_angles_are_not_all_dropped():
    table = as_table([gate_row(RZ, 0, 1e-14), gate_row(RY, 0, 1e-14)] * 5000)
    assert simplify(Gates(table)).table[:, ANGLE].sum() > table[:, ANGLE].sum() - 5e-12
