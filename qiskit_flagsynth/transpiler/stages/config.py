"""What the stages read from a ``PassManagerConfig``."""

from qiskit.transpiler import PassManagerConfig, StagedPassManager, generate_preset_pass_manager

from qiskit_flagsynth.runtime.config import Config, read_config
from qiskit_flagsynth.runtime.limits import Tradeoff
from qiskit_flagsynth.transpiler.shortening.effort import LEVELS
from qiskit_flagsynth.transpiler.targets.noise import two_qubit_infidelity

_COPIED = (
    "initial_layout",
    "layout_method",
    "routing_method",
    "approximation_degree",
    "seed_transpiler",
    "hls_config",
    "qubits_initially_zero",
)


def read_stage_config(config: PassManagerConfig, level: int) -> Config:
    """Return what the plugin config asks for, unless it belongs to another plugin."""
    is_shared = config.unitary_synthesis_method in ("flag", "default")
    given = config.unitary_synthesis_plugin_config if is_shared else None
    checked = read_config(given, effort=LEVELS[level].effort)
    has_limit = checked.tradeoff is not None or checked.circuit_fidelity is not None
    if has_limit or not (config.approximation_degree is None or checked.weighs_errors):
        return checked
    error = two_qubit_infidelity(config.target)
    return checked._replace(tradeoff=Tradeoff(gate_error=error)) if error else checked


def is_exact(config: PassManagerConfig) -> bool:
    """Tell whether the ``approximation_degree`` leaves Qiskit nothing to approximate."""
    return config.approximation_degree == 1 or (
        config.approximation_degree is None and config.coupling_map is None
    )


def plain_clifford_t_preset(config: PassManagerConfig, level: int) -> StagedPassManager:
    """Return Qiskit's own pass manager for a Clifford+T basis, whose stages are not plugins."""
    has_target = config.target is not None and len(config.target.operation_names) > 0
    names = [*_COPIED, *(["target"] if has_target else ["basis_gates", "coupling_map"])]
    return generate_preset_pass_manager(level, **{name: getattr(config, name) for name in names})
