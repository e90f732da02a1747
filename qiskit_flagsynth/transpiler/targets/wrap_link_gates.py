"""The pass that keeps Qiskit's translator away from gates that only some links run."""

from qiskit.circuit.library import UnitaryGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class WrapLinkGates(TransformationPass):
    """Turn each two-qubit gate that only some links run into a ``UnitaryGate``.

    Qiskit's translator raises if routing puts such a gate on its link the wrong way round. A matrix
    is instead synthesised for the link that it lands on.
    """

    def __init__(self, profile: TargetProfile) -> None:
        super().__init__()
        self._names = profile.local_gates

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates wrapped."""
        for node in dag.named_nodes(*self._names):
            if node.is_standard_gate() and node.num_qubits == 2 and not node.params:
                dag.substitute_node(node, UnitaryGate(node.matrix, check_input=False))
        return dag
