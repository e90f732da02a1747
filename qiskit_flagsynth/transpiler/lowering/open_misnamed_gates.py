"""The pass that opens custom gates which Qiskit would mistake for standard ones."""

from collections.abc import Collection

from qiskit.circuit import Gate, Instruction
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse


class OpenMisnamedGates(TransformationPass):
    """Replace by its definition each custom gate that has one of these standard names.

    Qiskit's translation goes by names, so it would take a user's gate named ``"t"`` for a T gate.
    """

    def __init__(self, names: Collection[str]) -> None:
        super().__init__()
        self._names = frozenset(names)

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates opened, also within other gates."""
        for node in dag.op_nodes():
            if not node.is_standard_gate() and (opened := self._opened(node.op)) is not None:
                dag.substitute_node_with_dag(node, opened)
        return dag

    def _opened(self, operation: Instruction) -> DAGCircuit | None:
        """Return the opened definition of a misnamed gate, or of a plain one that may hold any."""
        if type(operation) not in (Gate, Instruction) and operation.name not in self._names:
            return None
        if getattr(operation, "definition", None) is None:
            return None
        return self.run(circuit_to_dag(operation.definition))
