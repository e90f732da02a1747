"""The optimization stage behind ``optimization_method="flag"``."""

from qiskit.passmanager import ConditionalController
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes import GatesInBasis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_flagsynth.transpiler.passes.shorten_on_target import ShortenOnTarget
from qiskit_flagsynth.transpiler.stages.config import plain_clifford_t_preset, read_stage_config
from qiskit_flagsynth.transpiler.stages.translation import has_foreign_gates
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


def optimization_stage(config: PassManagerConfig, optimization_level: int | None) -> PassManager:
    """Return Qiskit's optimization stage, followed by resynthesis on the target's links.

    Qiskit's passes come first, so that the result is never worse than theirs. They do not run
    again, because they would drop small angles.
    """
    profile, level = TargetProfile.from_config(config), optimization_level or 0
    if profile.is_clifford_t:  # Its stage is not registered as a plugin.
        return plain_clifford_t_preset(config, level).optimization or PassManager()
    plugins = PassManagerStagePluginManager()
    default = plugins.get_passmanager_stage("optimization", "default", config, level)
    if default is None or not profile.shortens:
        return default or PassManager()
    method = config.translation_method or "default"
    translation = plugins.get_passmanager_stage("translation", method, config, level)
    return PassManager(
        [
            default.to_flow_controller(),
            ShortenOnTarget(read_stage_config(config, level), config, level),
            GatesInBasis(config.basis_gates, config.target),
            ConditionalController(translation.to_flow_controller(), condition=has_foreign_gates),
        ]
    )
