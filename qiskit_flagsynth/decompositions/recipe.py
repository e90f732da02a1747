"""The methods, and the options that travel down a decomposition."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.tables.gates import Gates


class Method(NamedTuple):
    """Where the one recursion stops, and what it does there."""

    #: Take Shannon steps on every block above this many qubits; 0 for only the last block.
    leaf_qubits: int = 0
    #: If not 0, never de-multiplex: recurse by csd down to blocks on this many qubits.
    csd_base: int = 0
    #: Solve the leaves numerically.
    solved: bool = False


METHODS = {
    "sdm": Method(),
    "recursive_flag": Method(csd_base=2),
    "recursive_csd": Method(csd_base=1),
    "block_zxz": Method(leaf_qubits=3),
    "brick_wall": Method(leaf_qubits=4, solved=True),
}


def _ignore(gates: int) -> None:
    """Report no progress."""


@dataclass(frozen=True)
class Recipe:
    """A method with its options, and the services of the layers above."""

    method: Method = METHODS["sdm"]
    seed: int = 0
    #: Turns a Clifford tableau into gates, up to a global phase.
    clifford: Callable[[Array], Gates] | None = None
    #: Told about each batch of parameters that is finished.
    advance: Callable[[int], object] = _ignore

    def for_parts(self) -> "Recipe":
        """Build the parts of a larger job by sdm in place of csd, which only has more CX gates."""
        return replace(self, method=METHODS["sdm"]) if self.method.csd_base else self

    def variants(self) -> list["Recipe"]:
        """Pair a numerical recipe with the closed form, which degenerate input can make cheaper."""
        if not self.method.solved:
            return [self]
        return [self, Recipe(METHODS["block_zxz"], clifford=self.clifford)]
