"""Translation for a target whose links or qubits differ in their gates.

Qiskit's translator may there leave one qubit's gates on the other qubit of a link, or in control
flow one link's gate on another. It may also replace a gate that points the wrong way by a
placeholder of the same name, which it then refuses to flip. This pass runs before it, and asks it
about one gate and one plain basis at a time.
"""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, EquivalenceLibrary, ParameterVector
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import BasisTranslator, GateDirection

from qiskit_flagsynth.circuit.instructions import append_unchecked, circuit_of, has_blocks
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

_Rules = dict[tuple[str, tuple[int, ...]], QuantumCircuit | None]


class TranslateLocally(TransformationPass):
    """Write each standard gate in the gates of its own link and qubits, in the link's direction.

    A gate for which there is no rule stays, so that Qiskit's translator reports it.
    """

    def __init__(self, target: Target, library: EquivalenceLibrary) -> None:
        super().__init__()
        self._target, self._library = target, library

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the translated circuit, whose qubits are the target's."""
        circuit = dag_to_circuit(dag, copy_operations=False)
        translated = self.translate(circuit, range(circuit.num_qubits))
        return circuit_to_dag(translated, copy_operations=False)

    def translate(self, circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
        """Return the translation of a circuit that acts on these qubits of the target."""
        return self._translated(circuit, places, {})

    def _translated(
        self, circuit: QuantumCircuit, places: Sequence[int], rules: _Rules
    ) -> QuantumCircuit:
        result, place = circuit.copy_empty_like(), dict(zip(circuit.qubits, places, strict=True))
        for item in circuit.data:
            wires = tuple(place[qubit] for qubit in item.qubits)
            if has_blocks(item):
                blocks = [self._translated(block, wires, rules) for block in item.operation.blocks]
                item = item.replace(operation=item.operation.replace_blocks(blocks))
            elif (rule := self._rule_for(item, wires, rules)) is not None:
                angles = {angle: item.params[angle.index] for angle in rule.parameters}
                result.compose(rule.assign_parameters(angles), item.qubits, inplace=True)
                continue
            append_unchecked(result, [item])
        return result

    def _rule_for(
        self, item: CircuitInstruction, wires: tuple[int, ...], rules: _Rules
    ) -> QuantumCircuit | None:
        """Return the circuit for a gate with symbolic angles, or None if the gate stays."""
        if not item.is_standard_gate() or len(wires) not in (1, 2):
            return None
        if (item.name, wires) not in rules:
            rules[item.name, wires] = None  # This also ends a search that comes back to the gate.
            if not self._target.instruction_supported(item.name, wires):
                rules[item.name, wires] = self._new_rule(item.name, wires, rules)
        return rules[item.name, wires]

    def _new_rule(self, name: str, wires: tuple[int, ...], rules: _Rules) -> QuantumCircuit | None:
        standard = STANDARD_GATES[name]
        # One rule is substituted into another, so each needs its own names.
        angles = ParameterVector(f"{name} on {wires}", len(standard.params))
        gate = circuit_of(standard.base_class(*angles))
        try:
            if self._target.instruction_supported(name, wires[::-1]):
                step = GateDirection(CouplingMap([(1, 0)]))(gate)
            else:
                # The gates of both qubits are allowed here, and are then translated for their own.
                places = {wires, wires[::-1], wires[:1], wires[1:]} & self._target.qargs
                names = {n for at in places for n in self._target.operation_names_for_qargs(at)}
                step = BasisTranslator(self._library, names)(gate)
        except TranspilerError:
            return None
        return self._translated(step, wires, rules)
