"""The pass that synthesises matrices wherever they sit in a circuit."""

from typing import Unpack

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TransformationPass

from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.options import Options, PassKeywords, takes_options
from qiskit_flagsynth.transpiler.lowering.whole_circuit import Lowering
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class FlagSynthesis(TransformationPass):
    """Synthesise every unitary, multiplexer, diagonal, isometry and state preparation.

    It takes Qiskit's ``UnitaryGate``, ``UCGate``, ``UCRXGate``, ``UCRYGate``, ``UCRZGate``,
    ``DiagonalGate``, ``Isometry``, ``StatePreparation`` and ``Initialize``, and this package's own
    gates. It finds them in other gates' definitions, in controlled and annotated operations and in
    control flow. Everything else stays as it is. So does a state preparation or an isometry, if
    the qubits that it expects in ``|0⟩`` may be in another state.

    Args:
        method: As in `synth_unitary`. A gate that names its own method keeps it.
        target: The device for which ``"auto"`` builds.
        qubits_initially_zero: The circuit starts in ``|0…0⟩``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import FlagSynthesis
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.unitary(random_unitary(8, seed=0), circuit.qubits)
        >>> FlagSynthesis()(circuit).count_ops()["cx"]
        14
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
        if not isinstance(target, Target | None):
            raise TypeError(f"target must be a Target, such as backend.target, not {target!r}.")
        self._lowering = Lowering(
            Options(method, **options), TargetProfile(target), initially_zero=qubits_initially_zero
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with those gates lowered to ``cx``, ``ry`` and ``rz``."""
        check_finite_angles(dag)
        return self._lowering.run(dag)
