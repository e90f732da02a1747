"""The pass with which the init stage opens."""

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.transpiler.lowering.whole_circuit import Lowering
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class SynthesizeForTarget(TransformationPass):
    """`FlagSynthesis` within a preset pass manager. Unitaries on one or two qubits are left.

    Operations that the target runs, or that the ``hls_config`` names, stay as they are.
    """

    def __init__(self, options: Options, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        profile = TargetProfile.from_config(config)
        self._lowering = Lowering(
            options,
            profile,
            initially_zero=config.qubits_initially_zero,
            kept=profile.basis | set(config.hls_config.methods if config.hls_config else ()),
            t_error=profile.t_error,
            in_preset=True,
            elides_swaps=level >= 2 and config.routing_method != "none",
            cancels_inverses=level >= 1,
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit."""
        return self._lowering.run(dag)
