"""The pass with which the init stage writes Clifford+T gates."""

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.transpiler.lowering.basis import (
    DEFAULT_BASIS,
    is_universal,
    respelled,
)
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class CliffordTForTarget(TransformationPass):
    """`CliffordTSynthesis` within a preset pass manager.

    Args:
        options: The options for the matrices in the circuit.
        config: The pass manager's configuration.
        epsilon: The error for the whole circuit, which has to be bound. With None, each rotation
            gets Qiskit's own precision, and a circuit with parameters is left to Qiskit.
        level: The optimization level. From 2, and with no ``epsilon``, runs of gates on two qubits
            are resynthesised first, as Qiskit does.
        respelled_later: A later pass writes the circuit in the basis again. Otherwise Qiskit's
            stages have the last word, and may spend T gates on Cliffords that the basis lacks.
    """

    def __init__(
        self,
        options: Options,
        config: PassManagerConfig,
        epsilon: float | None,
        level: int,
        *,
        respelled_later: bool = False,
    ) -> None:
        super().__init__()
        self._options, self._config, self._epsilon, self._level = options, config, epsilon, level
        self._profile = TargetProfile.from_config(config)
        # Whatever a basis cannot make is left for the translation stage to report.
        self._basis = self._profile.basis if is_universal(self._profile.basis) else DEFAULT_BASIS
        self._is_translated_by_qiskit = not respelled_later and not {"h", "s"} <= self._basis

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit in Clifford+T gates."""
        given = dag_to_circuit(dag) if self._is_translated_by_qiskit else None
        result = to_clifford_t(
            dag,
            self._epsilon,
            self._options,
            self._profile,
            basis=self._basis,
            initially_zero=self._config.qubits_initially_zero,
            hls_config=self._config.hls_config,
            merges_runs=self._epsilon is None and self._level >= 2,
        )
        if given is None or result is dag:
            return result
        if self._epsilon is None and result.metadata["error_bound"] <= EXACT:
            # With nothing to approximate, Qiskit's stages may add more T gates than were saved.
            return circuit_to_dag(given, copy_operations=False)
        circuit = dag_to_circuit(result, copy_operations=False)
        circuit = respelled(circuit, self._basis, pairs_as_s=True)
        return circuit_to_dag(circuit, copy_operations=False)
