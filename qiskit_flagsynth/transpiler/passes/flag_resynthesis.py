"""The pass that replaces blocks of a circuit by cheaper ones."""

from dataclasses import replace
from itertools import groupby
from typing import Unpack

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Qubit
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import CollectMultiQBlocks
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.decompositions.costs import unitary_cost
from qiskit_flagsynth.inputs.arguments import integer
from qiskit_flagsynth.inputs.arrays import unitary_matrix
from qiskit_flagsynth.inputs.options import (
    MAX_QUBITS,
    Options,
    SolverKeywords,
    takes_options,
)
from qiskit_flagsynth.jobs.decompose import decompose_unitary
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.resources.counts import count_resources
from qiskit_flagsynth.transpiler.passes.flag_synthesis import FlagSynthesis

_CX_IN_A_TOFFOLI = 6


class FlagResynthesis(TransformationPass):
    """Collect blocks of gates, and replace each one only where synthesis is cheaper.

    Cheaper means fewer CX gates, or as many and fewer gates in all. Run it before routing: a new
    block may join any two of its qubits.

    Args:
        max_qubits: The most qubits in a block.
        method: As in `synth_unitary`.
    """

    @takes_options()
    def __init__(
        self, max_qubits: int = 3, method: str = "auto", **options: Unpack[SolverKeywords]
    ) -> None:
        super().__init__()
        self._max_qubits = integer(max_qubits, "max_qubits", 1)
        if max_qubits > MAX_QUBITS:
            raise ValueError(f"max_qubits must be at most {MAX_QUBITS}, not {max_qubits}.")
        self._options = Options(method, **options)
        self._lowering = FlagSynthesis(method, qubits_initially_zero=False, **options)

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with every block that got cheaper replaced."""
        collector = CollectMultiQBlocks(self._max_qubits)
        collector.run(dag)
        runs = (groupby(block, _is_opaque) for block in collector.property_set["block_list"])
        for nodes in [list(run) for block in runs for opaque, run in block if not opaque]:
            qubits = sorted(
                {q for node in nodes for q in node.qargs}, key=lambda q: dag.find_bit(q).index
            )
            cheaper = self._cheaper(nodes, qubits) if 0 < len(qubits) <= self._max_qubits else None
            if cheaper is not None:
                positions = {qubit: index for index, qubit in enumerate(qubits)}
                holder = Gate("block", len(qubits), [])
                node = dag.replace_block_with_op(nodes, holder, positions, cycle_check=False)
                dag.substitute_node_with_dag(node, circuit_to_dag(cheaper))
        return dag

    def _cheaper(self, nodes: list[DAGOpNode], qubits: list[Qubit]) -> QuantumCircuit | None:
        block = QuantumCircuit(qubits)
        for node in nodes:
            block.append(node.op, node.qargs, copy=False)
        try:
            matrix = Operator(block)
            # A matrix gate in the block costs what we would make of it alone.
            standard = all(node.is_standard_gate() for node in nodes)
            old = _cost(block if standard else self._lowering(block))
        except (QiskitError, ValueError):  # A definition holds an opaque gate.
            return None
        unitary = unitary_matrix(matrix, self._options)
        options = self._options
        if (
            options.method == "auto"
            and old[0] < unitary_cost(len(qubits), options.method_for(len(qubits))).cx
        ):
            options = replace(options, method="block_zxz")  # No generic solve could win.
        new = to_circuit(decompose_unitary(unitary, options), len(qubits))
        return new if _cost(new) < old else None


def _is_opaque(node: DAGOpNode) -> bool:
    is_known = node.is_standard_gate() or isinstance(node.op, FlagGate | UnitaryGate)
    return not is_known and node.op.definition is None


def _cost(circuit: QuantumCircuit) -> tuple[int, int]:
    counts = count_resources(circuit)
    return (counts.cx or 0) + _CX_IN_A_TOFFOLI * counts.toffoli, circuit.size()
