"""The entry points: for unitary synthesis, for the init stage, and for our gates."""

import functools
import importlib
from typing import Any

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes.synthesis.plugin import (
    HighLevelSynthesisPlugin,
    UnitarySynthesisPlugin,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


@functools.cache
def _worker(name: str) -> Any:
    return importlib.import_module(f"{__package__}.{name}")


class FlagSynthesisPlugin(UnitarySynthesisPlugin):
    """The plugin behind ``transpile(..., unitary_synthesis_method="flag")``.

    ``unitary_synthesis_plugin_config`` takes the keyword arguments of `synth_unitary`, and
    ``epsilon`` for a Clifford+T basis. The default method is ``"auto"``.
    """

    min_qubits = None
    max_qubits = None
    supported_bases = None
    supports_basis_gates = True
    supports_target = True
    supports_coupling_map = True
    supports_natural_direction = True
    supports_pulse_optimize = True
    supports_gate_lengths = False
    supports_gate_errors = False

    #: What the last call came from, and what served it.
    _served: Any = None

    def run(self, unitary: Any, **options: Any) -> Any:
        """Return a ``DAGCircuit`` for a unitary, or None where a later pass gives it."""
        return _worker("synthesizer").serve(self, unitary, options)

    def __getstate__(self) -> dict[str, Any]:
        return {}


class FlagInitPlugin(PassManagerStagePlugin):
    """The plugin behind ``init_method="flag"``: `FlagSynthesis`, then Qiskit's default stage."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        return _worker("stage").init_stage(pass_manager_config, optimization_level)


class FlagGatePlugin(HighLevelSynthesisPlugin):
    """The plugin through which ``HighLevelSynthesis`` builds our gates for its target."""

    #: The pass that called last, and what remembers its circuits.
    _served: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {}

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> Any:
        """Return a circuit for one of our gates, or None if its definition is to be used."""
        return _worker("high_level").circuit_for(
            self, high_level_object, coupling_map, target, qubits, options
        )
