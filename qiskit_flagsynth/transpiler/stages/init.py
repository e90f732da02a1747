"""The init stage behind ``init_method="flag"``."""

import warnings

from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import BasisTranslator, HighLevelSynthesis, UnitarySynthesis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.runtime.version import QISKIT_VERSION
from qiskit_flagsynth.transpiler.lowering.basis import is_universal
from qiskit_flagsynth.transpiler.passes.clifford_t_for_target import CliffordTForTarget
from qiskit_flagsynth.transpiler.passes.run_on_blocks import RunOnBlocks
from qiskit_flagsynth.transpiler.passes.synthesize_for_target import SynthesizeForTarget
from qiskit_flagsynth.transpiler.passes.synthesize_unitaries import SynthesizeUnitaries
from qiskit_flagsynth.transpiler.stages.config import (
    is_exact,
    plain_clifford_t_preset,
    read_stage_config,
)
from qiskit_flagsynth.transpiler.stages.translation import clifford_t_translation
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile
from qiskit_flagsynth.transpiler.targets.unrolling import unroller
from qiskit_flagsynth.transpiler.targets.wrap_link_gates import WrapLinkGates


def init_stage(
    config: PassManagerConfig, optimization_level: int | None, *, respelled_later: bool = False
) -> PassManager:
    """Return this package's synthesis, around the stage that Qiskit would have used.

    ``respelled_later`` is as in `CliffordTForTarget`.
    """
    profile, level = TargetProfile.from_config(config), optimization_level or 0
    settings = read_stage_config(config, level)
    options, epsilon = settings.options, settings.epsilon
    # Qiskit's Clifford+T pipeline runs the init plugin of that name as its translation stage too.
    translates = config.translation_method == "flag" and profile.is_clifford_t
    if epsilon is not None and not profile.runs_unitaries:
        stage = _stage_for_epsilon(options, epsilon, config, level)
    else:
        stage = PassManager()
        if synthesizes(profile, level):
            stage.append(SynthesizeForTarget(settings, config, level))
        stage += after_synthesis(config, level, respelled_later=respelled_later or translates)
    if not (translates and is_universal(profile.basis)):
        return stage
    before, after = stage.to_flow_controller(), clifford_t_translation(config).to_flow_controller()
    return PassManager(
        [
            ConditionalController(before, condition=lambda known: known["layout"] is None),
            ConditionalController(after, condition=lambda known: known["layout"] is not None),
        ]
    )


def synthesizes(profile: TargetProfile, level: int) -> bool:
    """Tell whether the stage synthesises matrices and states for a target."""
    return not profile.runs_unitaries and bool(profile.basis or profile.has_layout or level >= 2)


def after_synthesis(
    config: PassManagerConfig,
    level: int,
    default: PassManager | None = None,
    *,
    respelled_later: bool = False,
) -> PassManager:
    """Return the rest of the init stage. ``default`` takes the place of Qiskit's own passes."""
    profile, options = TargetProfile.from_config(config), read_stage_config(config, level).options
    if default is None:
        default = _default_stage(config, profile, level) or PassManager()
    if not synthesizes(profile, level):
        return default
    stage = PassManager()
    if QISKIT_VERSION < (2, 1) and profile.basis:
        # This version enters control flow only if it has work outside, which may be done by now.
        stage.append(RunOnBlocks(_unroller(config, profile, initially_zero=False)))
    if profile.has_mixed_entanglers:
        # Qiskit translates wide gates only into gates that every link has, and there may be none.
        stage.append(unroller(config, max_qubits=2, min_qubits=3))
    stage += default
    if profile.basis:
        stage.append(_prepare_translation(config, profile))
    if not profile.is_clifford_t:
        stage.append(_synthesize_small_unitaries(options, config, profile))
    # Earlier versions approximate far more coarsely, by the method of Solovay and Kitaev.
    elif QISKIT_VERSION >= (2, 4) and config.approximation_degree in (1, None):
        stage.append(
            CliffordTForTarget(options, config, None, level, respelled_later=respelled_later)
        )
    return stage


def _default_stage(
    config: PassManagerConfig, profile: TargetProfile, level: int
) -> PassManager | None:
    if not profile.is_clifford_t:
        manager = PassManagerStagePluginManager()
        return manager.get_passmanager_stage("init", "default", config, level)
    # The init stage of the Clifford+T pipeline is not registered as a plugin.
    return plain_clifford_t_preset(config, level).init


def _stage_for_epsilon(
    options: Options, epsilon: float, config: PassManagerConfig, level: int
) -> PassManager:
    if not TargetProfile.from_config(config).is_clifford_t:
        raise ValueError("epsilon is for a basis of Clifford+T gates, and this is not one.")
    if (2, 1) <= QISKIT_VERSION < (2, 4) and config.translation_method != "flag":
        warnings.warn(
            "This version of Qiskit approximates Clifford+T gates again, so epsilon is not met. "
            "Use generate_flag_pass_manager(..., epsilon=...).",
            stacklevel=2,
        )
    # Qiskit's own stage would drop angles far above epsilon, and merge T gates into new rotations.
    return PassManager([CliffordTForTarget(options, config, epsilon, level)])


def _prepare_translation(config: PassManagerConfig, profile: TargetProfile) -> list[BasePass]:
    """Return the passes that remove the gates on which Qiskit's translation stage would fail."""
    by_synthesis = config.translation_method == "synthesis"
    is_translated_by_qiskit = config.translation_method != "flag" and not profile.is_clifford_t
    wraps_gates = profile.has_mixed_entanglers and is_translated_by_qiskit
    if not (by_synthesis or wraps_gates):
        return []
    unroller = _unroller(config, profile, initially_zero=config.qubits_initially_zero)
    if wraps_gates:
        return [unroller, WrapLinkGates(profile)]
    if QISKIT_VERSION < (2, 5):  # Its translator cannot be told to pass over unitaries.
        return [unroller]
    return [unroller, BasisTranslator(SessionEquivalenceLibrary, _wide_basis(profile))]


def _unroller(
    config: PassManagerConfig, profile: TargetProfile, *, initially_zero: bool
) -> BasePass:
    return HighLevelSynthesis(
        config.hls_config,
        equivalence_library=SessionEquivalenceLibrary,
        basis_gates=_wide_basis(profile),
        qubits_initially_zero=initially_zero,
    )


def _wide_basis(profile: TargetProfile) -> list[str]:
    """Return the target's basis, and the gates that later stages handle better than translation."""
    return [*sorted(profile.basis), "unitary", "swap"]


def _synthesize_small_unitaries(
    options: Options, config: PassManagerConfig, profile: TargetProfile
) -> list[BasePass]:
    """Return the passes for one- and two-qubit unitaries, if they need not wait for routing."""
    if not profile.basis or config.translation_method == "flag":
        return []
    if profile.runs_cx_ry_rz and is_exact(config) and not profile.has_layout:
        return [SynthesizeUnitaries(options, profile, 1)]
    if config.unitary_synthesis_method != "flag":
        return []
    # The plugin would get these matrices one at a time, and with no approximation_degree.
    degree, basis = config.approximation_degree, sorted(profile.basis)
    if not profile.has_layout:
        return [UnitarySynthesis(basis, degree, target=config.target)]
    return [] if degree in (1, None) or profile.is_uneven else [UnitarySynthesis(basis, degree)]
