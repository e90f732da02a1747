"""The pass that keeps Qiskit's two-qubit synthesis from rounding."""

import numpy as np
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_flagsynth.circuit.conversion import to_dag
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.synthesis.unitary.two_qubit import two_qubit_unitary
from qiskit_flagsynth.transpiler.targets.two_qubit_blocks import is_rounded_by_qiskit


class SynthesizeFragileBlocks(TransformationPass):
    """Replace each two-qubit unitary that Qiskit would round by its exact circuit of CX gates."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates replaced."""
        circuits: dict[bytes, DAGCircuit | None] = {}
        for node in dag.named_nodes("unitary"):
            if node.num_qubits != 2 or (matrix := node.matrix) is None:
                continue
            if (key := matrix.tobytes()) not in circuits:
                circuits[key] = None
                if is_rounded_by_qiskit(matrix):
                    expect_work(matrix.size)
                    circuits[key] = to_dag(
                        Gates(*two_qubit_unitary(np.array(matrix, order="C"))), 2
                    )
            if circuits[key] is not None:
                dag.substitute_node_with_dag(node, circuits[key])
        return dag
