"""The pass that synthesises matrices wherever they sit in a circuit."""

from typing import Unpack

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TransformationPass

from qiskit_flagsynth.bridge.running import mend_running_passes
from qiskit_flagsynth.inputs.options import Options, PassKeywords, takes_options
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.exposure import Exposer
from qiskit_flagsynth.transpiler.lowering import Lowering

_PLAIN = {*get_standard_gate_name_mapping(), "barrier"}


class FlagSynthesis(TransformationPass):
    """Synthesise every unitary, multiplexer, diagonal, isometry and state preparation.

    It takes Qiskit's ``UnitaryGate``, ``UCGate``, ``UCRXGate``, ``UCRYGate``, ``UCRZGate``,
    ``DiagonalGate``, ``Isometry``, ``StatePreparation`` and ``Initialize``, and our own gates. It
    finds them in other gates' definitions, in controlled and annotated operations and in control
    flow. Everything else stays as it is, and so does a preparation whose replacement could be seen.

    Args:
        method: As in `synth_unitary`. One of our gates that names a method keeps it.
        target: The device for which ``"auto"`` builds.
        qubits_initially_zero: The circuit starts in ``|0…0⟩``.
    """

    @takes_options()
    def __init__(
        self,
        method: str = "auto",
        *,
        target: Target | None = None,
        qubits_initially_zero: bool = True,
        **options: Unpack[PassKeywords],
    ) -> None:
        super().__init__()
        self._options, self._device = Options(method, **options), Device(target)
        self._zero = qubits_initially_zero

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates lowered to ``cx``, ``ry`` and ``rz``."""
        exposer = Exposer(self._options, bare=False)
        return lowered(dag, exposer, self._zero, Lowering(self._options, self._device), 1)


def lowered(
    dag: DAGCircuit, exposer: Exposer, zero: bool, lowering: Lowering, least: int
) -> DAGCircuit:
    """Lower all that the exposer finds, and unitaries on at ``least`` so many qubits."""
    mend_running_passes()
    names, exposed = dag.count_ops().keys() - _PLAIN, None
    if names - {"unitary"}:
        circuit = dag_to_circuit(dag, copy_operations=False)
        exposed = exposer.circuit(circuit, range(circuit.num_qubits * zero))
    if exposed is not None:
        return lowering.run(
            circuit_to_dag(exposed, copy_operations=False), least, own=True, kept=exposer.kept
        )
    return lowering.run(dag, least, own=False, kept=exposer.kept) if "unitary" in names else dag
