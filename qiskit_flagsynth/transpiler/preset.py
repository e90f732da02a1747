"""The preset pass manager with all of this package's stages."""

import inspect
from concurrent.futures import Executor
from typing import Any

from qiskit.providers import Backend
from qiskit.transpiler import (
    CouplingMap,
    PassManagerConfig,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)

from qiskit_flagsynth.inputs.arguments import fraction
from qiskit_flagsynth.inputs.config import read_config
from qiskit_flagsynth.inputs.limits import checked_fidelity
from qiskit_flagsynth.inputs.workers import Workers
from qiskit_flagsynth.transpiler.stages.clifford_t import clifford_t_pass_manager
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


def generate_flag_pass_manager(
    optimization_level: Any = 2,
    backend: Backend | None = None,
    *,
    fidelity: float | None = None,
    epsilon: float | None = None,
    executor: Executor | None = None,
    **kwargs: Any,
) -> StagedPassManager:
    """Return Qiskit's preset pass manager, with all of this package's stages switched on.

    From level 2 it also shortens ordinary circuits, before and after routing.

    Args:
        optimization_level: From 0 to 3, as in Qiskit. A backend or a target may stand in its place.
        backend: The backend to compile for.
        fidelity: The least process fidelity of the whole circuit. By default the result is
            exact.
        epsilon: For a Clifford+T basis, the error allowed for the whole circuit.
        executor: Runs the independent parts of the search for a shorter circuit. By default
            threads do, and the result is the same either way.
        kwargs: Any other argument of ``generate_preset_pass_manager``. A stage that is named there
            is used in place of this package's. ``unitary_synthesis_plugin_config`` takes the
            keyword arguments of `synth_unitary`.

    Raises:
        ValueError: If ``fidelity`` or ``epsilon`` is out of range, or if ``epsilon`` is given for
            a basis that is not Clifford+T.
    """
    if isinstance(optimization_level, Target):
        kwargs["target"], optimization_level = optimization_level, 2
    elif isinstance(optimization_level, Backend):
        backend, optimization_level = optimization_level, 2
    if fidelity is not None:
        _add_to_config(kwargs, circuit_fidelity=checked_fidelity(fidelity))
    if epsilon is not None:
        _add_to_config(kwargs, epsilon=fraction(epsilon, "epsilon"))
    shares_config = kwargs.get("unitary_synthesis_method") in (None, "flag", "default")
    if executor is not None and shares_config:
        _extend_config(kwargs, executor=Workers(executor))
    kwargs["init_method"] = kwargs.get("init_method") or "flag"
    config = _stage_config(backend, kwargs)
    level = 2 if optimization_level is None else optimization_level
    if TargetProfile.from_config(config).is_clifford_t:
        if kwargs["init_method"] == "flag":  # The init stage is replaced below.
            del kwargs["init_method"]
        preset = generate_preset_pass_manager(level, backend, **kwargs)
        return clifford_t_pass_manager(preset, config, level)
    # A backend may need its own translation stage.
    if not (kwargs.get("translation_method") or hasattr(backend, "get_translation_stage_plugin")):
        kwargs["translation_method"] = "flag"
    if level in (2, 3):
        kwargs["optimization_method"] = kwargs.get("optimization_method") or "flag"
    uses_stages = kwargs.get("optimization_method") == kwargs["init_method"] == "flag"
    if config.approximation_degree is None and level in (2, 3) and uses_stages and shares_config:
        # Qiskit weighs each block alone, and so drops small rotations whose errors add up in phase.
        kwargs["approximation_degree"] = 1.0
        _extend_config(kwargs, weigh_errors=True)
    return generate_preset_pass_manager(optimization_level, backend, **kwargs)


def _add_to_config(kwargs: dict[str, Any], **entries: float) -> None:
    """Hand limits to the stages, which read them from a copy of the plugin config."""
    for name, allowed in (("init_method", "flag"), ("unitary_synthesis_method", "default")):
        if kwargs.get(name) not in (None, "flag", allowed):
            raise ValueError(f"{min(entries)} cannot be honoured with {name}={kwargs[name]!r}.")
    _extend_config(kwargs, **entries)


def _extend_config(kwargs: dict[str, Any], **entries: Any) -> None:
    config = kwargs.get("unitary_synthesis_plugin_config")
    read_config(config)
    kwargs["unitary_synthesis_plugin_config"] = {**(config or {}), **entries}


def _stage_config(backend: Backend | None, kwargs: dict[str, Any]) -> PassManagerConfig:
    """Return what the stages need of the arguments. Loose constraints override the backend."""
    known = inspect.signature(PassManagerConfig).parameters
    given = {name: value for name, value in kwargs.items() if name in known and value is not None}
    given["approximation_degree"] = kwargs.get("approximation_degree", 1.0)
    target = given.get("target", None if backend is None else backend.target)
    if isinstance(given.get("coupling_map"), list):
        given["coupling_map"] = CouplingMap(given["coupling_map"])
    if target is not None and ("target" in given or "coupling_map" not in given):
        given["coupling_map"] = target.build_coupling_map()
    if "basis_gates" not in given:
        given["target"] = target
    return PassManagerConfig(**given)
