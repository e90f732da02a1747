"""The pass that lowers a whole circuit onto one phase gradient register."""

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_flagsynth.fault_tolerant.phase_gradient.plans import MAX_OPERATIONS, Planner
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.transpiler.lowering.phase_gradient import PhaseGradientLowering, programs_in


class PhaseGradientSynthesis(TransformationPass):
    """Replace the matrices and states in a circuit by table lookups and adders.

    It takes unitaries, multiplexers, diagonals, block encodings, isometries and state preparations,
    wherever `FlagSynthesis` finds them. All share one ``gradient`` register and one ``work``
    register, which are added after the circuit's own. Standard gates stay as they are. So does,
    with a warning, a state preparation or an isometry if the qubits that it expects in ``|0⟩`` may
    be in another state. The ``metadata`` gets ``"bits"``, ``"rows"`` and ``"error_bound"``.

    Args:
        bits: As in `synth_phase_gradient`, and so are the other arguments.
        rows: Applies to the largest lookups.
        qubits_initially_zero: The circuit starts in ``|0…0⟩``.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import PhaseGradientSynthesis
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.unitary(random_unitary(4, seed=0), circuit.qubits)
        >>> [register.name for register in PhaseGradientSynthesis(bits=8)(circuit).qregs]
        ['q', 'gradient', 'work']
    """

    def __init__(
        self,
        bits: int,
        *,
        rows: int | None = None,
        uncompute: str = "measure",
        prepare_gradient: bool = True,
        qubits_initially_zero: bool = True,
        atol: float = DEFAULT_ATOL,
        max_gates: int = MAX_OPERATIONS,
    ) -> None:
        super().__init__()
        self._planner, self._options = Planner(bits, rows, uncompute, max_gates), Options(atol=atol)
        self._prepare, self._zero = prepare_gradient, qubits_initially_zero

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit, or the same one if there is nothing to lower."""
        check_finite_angles(dag)
        lowering = PhaseGradientLowering(
            self._planner,
            self._options,
            prepare_gradient=self._prepare,
            initially_zero=self._zero,
            every_gate=False,
        )
        marked = lowering.mark(dag_to_circuit(dag, copy_operations=False))
        if next(programs_in(marked), None) is None:
            return dag
        return circuit_to_dag(lowering.expand(marked), copy_operations=False)
