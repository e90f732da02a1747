"""The pass that takes another into the bodies of control flow."""

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import map_blocks

from qiskit_flagsynth.circuit.instructions import has_blocks


class RunOnBlocks(TransformationPass):
    """Run a pass on each body of control flow, as a circuit of its own."""

    def __init__(self, inner: TransformationPass) -> None:
        super().__init__()
        self._inner = inner

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with its bodies transformed, the innermost first."""
        for node in filter(has_blocks, dag.control_flow_op_nodes()):
            operation = map_blocks(lambda block: self._inner.run(self.run(block)), node.op)
            dag.substitute_node(node, operation)
        return dag
