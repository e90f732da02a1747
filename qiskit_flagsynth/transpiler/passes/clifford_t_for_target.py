"""The pass with which the init stage writes Clifford+T gates."""

import math

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass, TranspilerError

from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.resources.counts import count_resources
from qiskit_flagsynth.transpiler.lowering.basis import (
    DEFAULT_BASIS,
    is_universal,
    respelled,
)
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.preset import plain_preset
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# No longer circuit is compiled on trial.
_MAX_TRIAL_GATES = 100_000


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
            stages have the last word, and may spend T gates on Cliffords that the basis lacks. The
            result that they treat best is then found by trial.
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
        self._needs_trial = not respelled_later and not {"h", "s"} <= self._basis

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit in Clifford+T gates."""
        given = dag_to_circuit(dag) if self._needs_trial else None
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
        circuit = dag_to_circuit(result, copy_operations=False)
        ways = [respelled(circuit, self._basis, pairs_as_s=True), circuit]
        if len(circuit) <= _MAX_TRIAL_GATES:
            ways = sorted(ways + [given] * (self._epsilon is None), key=self._final_cost)
        return circuit_to_dag(ways[0], copy_operations=False)

    def _final_cost(self, circuit: QuantumCircuit) -> tuple[float, int]:
        """Return the T gates and all gates that Qiskit's later stages make of a circuit."""
        manager = plain_preset(self._config, self._level)
        manager.init = None
        try:
            final = manager.run(circuit)
        except TranspilerError:
            return math.inf, 0
        return count_resources(final).t, len(final)
