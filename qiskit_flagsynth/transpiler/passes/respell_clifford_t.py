"""The pass that writes one-qubit Clifford and T gates in a basis."""

from collections.abc import Collection

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_flagsynth.transpiler.lowering.basis import respelled


class RespellCliffordT(TransformationPass):
    """Write each wire's Clifford and T gates in a universal basis, with the fewest T gates.

    Gates on several qubits keep their place and direction, so the pass can follow routing.
    """

    def __init__(self, basis: Collection[str]) -> None:
        super().__init__()
        self._basis = frozenset(basis)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the same operator, global phase included."""
        circuit = respelled(dag_to_circuit(dag, copy_operations=False), self._basis)
        return circuit_to_dag(circuit, copy_operations=False)
