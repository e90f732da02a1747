"""The stages of `generate_flag_pass_manager` for a Clifford+T basis."""

import warnings

from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager
from qiskit.transpiler.passes import BasisTranslator, ElidePermutations, GateDirection

from qiskit_flagsynth.transpiler.lowering.basis import KINDS, checked_basis, is_universal
from qiskit_flagsynth.transpiler.lowering.instructions import NON_GATES
from qiskit_flagsynth.transpiler.passes.clifford_t_for_target import CliffordTForTarget
from qiskit_flagsynth.transpiler.passes.respell_clifford_t import RespellCliffordT
from qiskit_flagsynth.transpiler.stages.config import read_stage_config
from qiskit_flagsynth.transpiler.stages.init import init_stage
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


def clifford_t_pass_manager(
    preset: StagedPassManager, config: PassManagerConfig, level: int
) -> StagedPassManager:
    """Return Qiskit's preset with the stages that write the fewest T gates in the basis.

    With an ``epsilon``, Qiskit's translation and optimization are left out unless the config names
    them: they would merge T gates into rotations, and approximate those again.
    """
    profile, settings = TargetProfile.from_config(config), read_stage_config(config, level)
    options, epsilon = settings.options, settings.epsilon
    basis = profile.basis - (profile.local_gates & KINDS.keys())
    if epsilon is None:
        if config.init_method == "flag":
            preset.init = init_stage(config, level, respelled_later=True)
        if is_universal(basis):
            preset.pre_scheduling = PassManager([RespellCliffordT(basis)])
        return preset
    if config.translation_method or config.optimization_method:
        warnings.warn(
            "A named translation or optimization stage may approximate the T gates again, so that "
            "epsilon is not met. Use generate_flag_pass_manager(..., epsilon=...) without one.",
            stacklevel=3,
        )
    init = PassManager([ElidePermutations()] * (level >= 2 and config.routing_method != "none"))
    init.append(CliffordTForTarget(options, config, epsilon, level, respelled_later=True))
    translation = _translation_stage(config, checked_basis(basis))
    return StagedPassManager(
        init=init,
        layout=preset.layout,
        routing=preset.routing,
        translation=preset.translation if config.translation_method else translation,
        optimization=preset.optimization if config.optimization_method else None,
        scheduling=preset.scheduling,
    )


def _translation_stage(config: PassManagerConfig, basis: frozenset[str]) -> PassManager:
    """Write swaps and reversed gates with any Clifford gates, and then those in the basis."""
    translate = BasisTranslator(SessionEquivalenceLibrary, sorted({*basis, *KINDS, *NON_GATES}))
    stage = PassManager([translate])
    if config.coupling_map is not None and not config.coupling_map.is_symmetric:
        stage.append([GateDirection(config.coupling_map), translate])
    stage.append(RespellCliffordT(basis))
    return stage
