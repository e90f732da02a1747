"""The pass that synthesises matrices wherever they sit in a circuit."""

from typing import Unpack

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_flagsynth.bridge.equivalences import teach_running_translators
from qiskit_flagsynth.inputs.options import (
    Options,
    PassKeywords,
    takes_options,
)
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.transpiler.exposure import Exposer, substituted


class FlagSynthesis(TransformationPass):
    """Synthesise every unitary, multiplexer, diagonal, isometry and state preparation.

    It takes Qiskit's ``UnitaryGate``, ``UCGate``, ``UCRXGate``, ``UCRYGate``, ``UCRZGate``,
    ``DiagonalGate``, ``Isometry``, ``StatePreparation`` and ``Initialize``, and our own gates. It
    finds them in other gates' definitions, in controlled and annotated operations and in control
    flow. Everything else stays as it is.

    The arguments are those of `synth_unitary`. One of our gates that was given a method other
    than the default keeps it.
    """

    @takes_options()
    def __init__(self, method: str = "sdm", **options: Unpack[PassKeywords]) -> None:
        super().__init__()
        self._options = Options(method, **options)
        self._exposer = Exposer(self._options.atol, self._options.max_qubits)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates lowered to ``cx``, ``ry`` and ``rz``."""
        teach_running_translators()
        exposed = self._exposer.circuit(dag_to_circuit(dag, copy_operations=False))
        if exposed is None:
            return dag
        known: dict[bytes, QuantumCircuit] = {}

        def lowered(instruction: CircuitInstruction) -> QuantumCircuit | None:
            gate = instruction.operation
            if not isinstance(gate, FlagGate):
                return None
            key = gate._fingerprint()
            if key not in known:
                known[key] = self._lowered(gate)
            return known[key]

        result = substituted(exposed, lowered)
        return circuit_to_dag(exposed if result is None else result, copy_operations=False)

    def _lowered(self, gate: FlagGate) -> QuantumCircuit:
        return gate._circuit(self._options if gate._options == Options() else gate._options)
