"""The options that functions, gates, passes and plugins share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qiskit_flagsynth.decompositions.recipe import METHODS, Method
from qiskit_flagsynth.synthesis.arguments import choice, integer

# From here on, four-qubit blocks take minutes, so the default block has three qubits.
_MANY_BLOCKS = 7


@dataclass(frozen=True)
class Options:
    """A checked choice of method. See `synth_unitary` for the fields."""

    method: str = "sdm"
    seed: int = 0
    block_qubits: int | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        choice(self.method, "method", METHODS)
        integer(self.seed, "seed", 0)
        if self.block_qubits is not None and integer(self.block_qubits, "block_qubits", 3) > 5:
            raise ValueError(f"block_qubits must be 3, 4 or 5, not {self.block_qubits}.")

    def method_for(self, qubits: int) -> Method:
        """Return the method for a job whose largest block has this many qubits."""
        method = METHODS[self.method]
        if not method.solved:
            return method
        return method._replace(leaf_qubits=self.block_qubits or (4 if qubits < _MANY_BLOCKS else 3))


def checked_config(config: Any) -> dict[str, Any]:
    """Return a plugin's config as keyword arguments for `synth_unitary`."""
    if config is None:
        return {}
    if not isinstance(config, Mapping):
        raise TypeError(f"The plugin config must be a dict, not a {type(config).__name__}.")
    for key in config:
        choice(key, "config key", [*Options.__dataclass_fields__, "atol", "max_qubits"])
    return dict(config)
