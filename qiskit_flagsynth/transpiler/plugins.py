"""The entry points ``unitary_synthesis_method="flag"`` and ``init_method="flag"``."""

from typing import Any

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes.synthesis.plugin import UnitarySynthesisPlugin
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class FlagSynthesisPlugin(UnitarySynthesisPlugin):
    """The plugin behind ``transpile(..., unitary_synthesis_method="flag")``.

    ``unitary_synthesis_plugin_config`` takes the keyword arguments of `synth_unitary`.
    """

    min_qubits = None
    max_qubits = None
    supported_bases = None
    supports_basis_gates = True
    supports_target = True
    # These three are only passed on, with the two-qubit blocks that go to Qiskit's default method.
    supports_coupling_map = True
    supports_natural_direction = True
    supports_pulse_optimize = True
    supports_gate_lengths = False
    supports_gate_errors = False

    _synthesizer: Any = None

    def run(self, unitary: Any, **options: Any) -> Any:
        """Return a ``DAGCircuit`` for a unitary."""
        if self._synthesizer is None or not self._synthesizer.serves(options):
            from qiskit_flagsynth.transpiler.synthesizer import Synthesizer

            self._synthesizer = Synthesizer(options)
        return self._synthesizer.synthesize(unitary, options)

    def __getstate__(self) -> dict[str, Any]:
        return {}


class FlagInitPlugin(PassManagerStagePlugin):
    """The plugin behind ``init_method="flag"``: `FlagSynthesis`, then Qiskit's default stage."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        from qiskit_flagsynth.transpiler.stage import init_stage

        return init_stage(pass_manager_config, optimization_level)
