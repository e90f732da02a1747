"""The pass with which the init stage writes Clifford+T gates."""

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class CliffordTForTarget(TransformationPass):
    """`CliffordTSynthesis` within a preset pass manager.

    Args:
        options: The options for the matrices in the circuit.
        config: The pass manager's configuration.
        epsilon: The error for the whole circuit, which has to be bound. With None, each rotation
            gets Qiskit's own precision, and a circuit with parameters is left to Qiskit.
        merges_runs: Runs of gates on two qubits are resynthesised first, as Qiskit's level 2 does.
    """

    def __init__(
        self,
        options: Options,
        config: PassManagerConfig,
        epsilon: float | None,
        *,
        merges_runs: bool = False,
    ) -> None:
        super().__init__()
        self._options, self._profile = options, TargetProfile.from_config(config)
        self._zero, self._hls_config = config.qubits_initially_zero, config.hls_config
        self._epsilon, self._merges_runs = epsilon, merges_runs

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit in Clifford+T gates."""
        return to_clifford_t(
            dag,
            self._epsilon,
            self._options,
            self._profile,
            initially_zero=self._zero,
            hls_config=self._hls_config,
            merges_runs=self._merges_runs,
        )
