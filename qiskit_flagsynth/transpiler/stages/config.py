"""What the stages read from a ``PassManagerConfig``."""

from qiskit.transpiler import PassManagerConfig

from qiskit_flagsynth.inputs.options import Options, read_config


def read_stage_config(config: PassManagerConfig) -> tuple[Options, float | None]:
    """Return the options and ``epsilon`` in the plugin config, unless another plugin owns it."""
    is_shared = config.unitary_synthesis_method in ("flag", "default")
    return read_config(config.unitary_synthesis_plugin_config if is_shared else None)


def is_exact(config: PassManagerConfig) -> bool:
    """Tell whether the ``approximation_degree`` leaves Qiskit nothing to approximate."""
    return config.approximation_degree == 1 or (
        config.approximation_degree is None and config.coupling_map is None
    )
