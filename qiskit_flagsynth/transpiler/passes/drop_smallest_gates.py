"""The pass that removes gates which are nearly the identity, within one error for all of them."""

import math

import numpy as np
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass


class DropSmallestGates(TransformationPass):
    """Remove two-qubit rotations, the smallest first, while their distances add up to a limit.

    The sum, as arccos(√F), is left in ``distance``.
    """

    def __init__(self, max_distance: float) -> None:
        super().__init__()
        self._max_distance, self.distance = max_distance, 0.0

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit without those gates, and with the phase that they had."""
        found, self.distance = [], 0.0
        for node in dag.op_nodes():
            is_rotation = node.num_qubits == 2 and node.is_standard_gate() and node.params
            if is_rotation and not node.is_parameterized():
                matrix = node.matrix
                phase = np.angle(matrix.trace())
                chord = np.linalg.norm(matrix - np.exp(1j * phase) * np.eye(4)) / 2
                found.append((2 * math.asin(chord / 2), float(phase), node))
        for distance, phase, node in sorted(found, key=lambda entry: entry[0]):
            if self.distance + distance > self._max_distance:
                break
            self.distance += distance
            dag.remove_op_node(node)
            dag.global_phase += phase
        return dag
