"""What the stages read from a ``PassManagerConfig``."""

from qiskit.transpiler import PassManagerConfig

from qiskit_flagsynth.inputs.config import Config, read_config
from qiskit_flagsynth.search.approximate import Tradeoff
from qiskit_flagsynth.transpiler.targets.noise import two_qubit_infidelity

#: The effort of the search at each optimization level.
_EFFORTS = (0.0, 0.25, 1.0, 2.0)


def read_stage_config(config: PassManagerConfig, level: int) -> Config:
    """Return what the plugin config asks for, unless it belongs to another plugin."""
    is_shared = config.unitary_synthesis_method in ("flag", "default")
    given = config.unitary_synthesis_plugin_config if is_shared else None
    checked = read_config(given, effort=_EFFORTS[level])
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
