"""Exact, parameter-optimal synthesis of unitaries, isometries, states and MPS for Qiskit.

The names in ``__all__`` are the public interface; every submodule is private. They load on first
use, because Qiskit imports this package for its plugins on every transpile.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qiskit_flagsynth._public import *

__all__ = [
    "BlockEncodingGate",
    "CliffordTSynthesis",
    "Estimate",
    "FlagDiagonalGate",
    "FlagEvolution",
    "FlagIsometryGate",
    "FlagResynthesis",
    "FlagStatePreparation",
    "FlagSynthesis",
    "FlagSynthesisPlugin",
    "FlagUnitaryGate",
    "MPSPreparation",
    "MultiplexedFlagGate",
    "MultiplexedRotationGate",
    "MultiplexerGate",
    "PhaseGradientSynthesis",
    "Resources",
    "SynthesisError",
    "count_resources",
    "estimate_mps",
    "estimate_state",
    "estimate_success",
    "estimate_unitary",
    "flag_decomposition",
    "generate_flag_pass_manager",
    "precompile",
    "synth_block_encoding",
    "synth_clifford_t",
    "synth_diagonal",
    "synth_evolution",
    "synth_flag",
    "synth_isometry",
    "synth_mps",
    "synth_mps_phase_gradient",
    "synth_multiplexed_rotation",
    "synth_multiplexer",
    "synth_phase_gradient",
    "synth_state",
    "synth_unitary",
]
__version__ = "0.4.0"

# Pickles of earlier releases name modules that have since moved.
__path__.append(os.path.join(__path__[0], "_compat"))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}._public"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
