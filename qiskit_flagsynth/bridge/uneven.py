"""Mending Qiskit's translation for a target whose links or qubits differ in their gates.

There Qiskit may leave one qubit's gates on the other qubit of a link, or in control flow one link's
gate on another. It may also swap a gate that points the wrong way for a placeholder of the same
name, which it then refuses to flip. Whether it does depends on the rest of the circuit, so ours can
meet these faults where Qiskit's own does not.
"""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import EquivalenceLibrary, Gate, Qubit, SessionEquivalenceLibrary
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import BasisTranslator, CheckGateDirection, HighLevelSynthesis

from qiskit_flagsynth.bridge.equivalences import with_rule
from qiskit_flagsynth.bridge.internals import has_blocks

_STANDARD = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}


def local_gates(target: Target | None) -> dict[str, Gate]:
    """Return the standard gates that a target runs on only some of its links or qubits."""
    if target is None or not target.operation_names:
        return {}
    gates = {
        name: target.operation_from_name(name) for name in target.get_non_global_operation_names()
    }
    return {
        name: gate
        for name, gate in gates.items()
        if name in _STANDARD and isinstance(gate, _STANDARD[name].base_class)
    }


class MendTranslation(TransformationPass):
    """Give each qubit and link its own gates, and put real gates back in place of placeholders."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target, self._local = target, local_gates(target)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the mended circuit."""
        return self._mended(dag, range(dag.num_qubits()))

    def _mended(self, dag: DAGCircuit, places: Sequence[int]) -> DAGCircuit:
        place = dict(zip(dag.qubits, places, strict=True))
        for node in dag.op_nodes():
            wires = tuple(place[qubit] for qubit in node.qargs)
            if has_blocks(node):
                dags = (self._mended(circuit_to_dag(block), wires) for block in node.op.blocks)
                dag.substitute_node(node, node.op.replace_blocks([*map(dag_to_circuit, dags)]))
            elif node.name not in self._local:
                continue
            elif not node.is_standard_gate():
                dag.substitute_node(node, self._local[node.name].base_class(*node.params))
            elif node.name not in self._names(wires):
                # If no rule leads there, it is Qiskit's to say so.
                with contextlib.suppress(TranspilerError):
                    dag.substitute_node_with_dag(node, self._translated(node, wires))
        return dag

    def _translated(self, node: DAGOpNode, wires: tuple[int, ...]) -> DAGCircuit:
        alone = DAGCircuit()
        alone.add_qubits([Qubit() for _ in wires])
        alone.apply_operation_back(node.op, alone.qubits)
        names = self._names(wires).union(*(self._names((wire,)) for wire in wires))
        return self._mended(BasisTranslator(self._rules, names).run(alone), wires)

    def _names(self, wires: tuple[int, ...]) -> set[str]:
        """Return what the target runs on these qubits, in either direction."""
        places = {wires, wires[::-1]} & self._target.qargs
        return {name for place in places for name in self._target.operation_names_for_qargs(place)}

    @functools.cached_property
    def _rules(self) -> EquivalenceLibrary:
        return with_rule(SessionEquivalenceLibrary)


def mend(task: Any, follower: Any) -> None:
    """Put `MendTranslation` where a translation for such a target ends, if that is here."""
    if isinstance(follower, CheckGateDirection) and local_gates(follower.target):
        # Translation by synthesis ends in a pass that raises on a misplaced gate.
        last = task if isinstance(task, HighLevelSynthesis) else follower
        if not any(isinstance(required, MendTranslation) for required in last.requires):
            last.requires = [*last.requires, MendTranslation(follower.target)]
