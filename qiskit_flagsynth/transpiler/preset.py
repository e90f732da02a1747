"""The preset pass manager with all of this package's stages."""

from typing import Any

from qiskit.providers import Backend
from qiskit.transpiler import StagedPassManager, Target, generate_preset_pass_manager

from qiskit_flagsynth.bridge.version import QISKIT_VERSION
from qiskit_flagsynth.inputs.arguments import fraction
from qiskit_flagsynth.inputs.config import read_config
from qiskit_flagsynth.inputs.limits import checked_fidelity
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


def generate_flag_pass_manager(
    optimization_level: Any = 2,
    backend: Backend | None = None,
    *,
    fidelity: float | None = None,
    epsilon: float | None = None,
    **kwargs: Any,
) -> StagedPassManager:
    """Return Qiskit's preset pass manager, with all of this package's stages switched on.

    Args:
        optimization_level: From 0 to 3, as in Qiskit. A backend or a target may stand in its place.
        backend: The backend to compile for.
        fidelity: The least process fidelity of the whole circuit, which its matrices share. By
            default the result is exact.
        epsilon: For a Clifford+T basis, the error allowed for the whole circuit.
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
    kwargs["init_method"] = kwargs.get("init_method") or "flag"
    if kwargs.get("translation_method") is None and _can_choose_translation(backend, kwargs):
        kwargs["translation_method"] = "flag"
    manager = generate_preset_pass_manager(optimization_level, backend, **kwargs)
    if epsilon is not None and QISKIT_VERSION < (2, 1):
        manager.optimization = None  # It would merge the T gates into rotations.
    return manager


def _add_to_config(kwargs: dict[str, Any], **entries: float) -> None:
    """Hand limits to the stages, which read them from a copy of the plugin config."""
    for name, allowed in (("init_method", "flag"), ("unitary_synthesis_method", "default")):
        if kwargs.get(name) not in (None, "flag", allowed):
            raise ValueError(f"{min(entries)} cannot be honoured with {name}={kwargs[name]!r}.")
    config = kwargs.get("unitary_synthesis_plugin_config")
    read_config(config)
    kwargs["unitary_synthesis_plugin_config"] = {**(config or {}), **entries}


def _can_choose_translation(backend: Backend | None, kwargs: dict[str, Any]) -> bool:
    """Tell whether the translation stage is free: a backend or a pipeline may need its own."""
    if hasattr(backend, "get_translation_stage_plugin"):
        return False
    target, basis = kwargs.get("target"), kwargs.get("basis_gates")
    if target is None and basis is None and backend is not None:
        target = backend.target
    if not TargetProfile(target, basis).is_clifford_t:
        return True
    # Qiskit's own translation approximates what is left. Until version 2.4 it also approximates
    # again the gates that the init stage wrote for an epsilon.
    has_epsilon = "epsilon" in (kwargs.get("unitary_synthesis_plugin_config") or ())
    return has_epsilon and QISKIT_VERSION < (2, 4)
