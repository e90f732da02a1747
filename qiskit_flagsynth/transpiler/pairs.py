"""Handing small gates back to Qiskit as matrices, where a CX serves a target badly."""

from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import ConsolidateBlocks

from qiskit_flagsynth.transpiler.device import Device


def as_matrices(dag: DAGCircuit, device: Device) -> DAGCircuit:
    """Return the circuit with matrices in place of gates, if the device is better served so."""
    if device.mixed:
        return _each_gate(dag)
    if not device.counts_in_cx and not device.counts_in_t:  # One RZZ may do the work of two CX.
        return ConsolidateBlocks(force_consolidate=True).run(dag)
    return dag


def _each_gate(dag: DAGCircuit) -> DAGCircuit:
    for node in dag.op_nodes():
        if node.is_control_flow():
            blocks = [dag_to_circuit(_each_gate(circuit_to_dag(block))) for block in node.op.blocks]
            dag.substitute_node(node, node.op.replace_blocks(blocks))
        elif 0 < node.num_qubits <= 2 and not node.cargs and node.name not in ("barrier", "delay"):
            try:
                dag.substitute_node(node, UnitaryGate(Operator(node.op)))
            except (QiskitError, TypeError):  # It is not unitary, or not bound.
                continue
    return dag
