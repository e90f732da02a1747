"""What a phase gradient circuit does, as a list of lookups with exact angles."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.real.multiplexed_ry import real_part
from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.decompositions.unitary.flag import flag_angles
from qiskit_flagsynth.linalg.arrays import Array, unit
from qiskit_flagsynth.linalg.tolerances import is_real
from qiskit_flagsynth.phase_gradient.costs import Shape, Workload

FLIP, SIGN = "flip", "sign"


class Word(NamedTuple):
    """One angle for each address: a rotation of ``target``, or with no axis a phase.

    A *mark* holds one bit for each address, and needs no adder. Where it is set, the axis `FLIP` is
    an X on the target, and `SIGN` a Z on it, or with no target a sign.
    """

    angles: Array
    axis: str = ""
    target: int = -1
    #: This is the last that happens to the target, so the signs that depend on it are cleared.
    retires: bool = False

    @property
    def is_mark(self) -> bool:
        """Whether it holds bits in place of angles."""
        return self.axis in (FLIP, SIGN)

    @property
    def wide(self) -> bool:
        """Whether the top bit has to be stored. For a rotation within ±π it equals the next."""
        return not self.axis or bool(np.abs(self.angles).max() > np.pi)

    def integers(self, bits: int) -> Array:
        """Return what is added to the gradient, for a rotation if the target is ``|0⟩``.

        A rotation's integer v stands for v + ½, so that flipping all its bits negates it.
        """
        if not self.axis:
            return np.rint(self.angles / (2 * np.pi) * 2**bits).astype(np.int64)
        values = np.floor(np.fmod(-self.angles / (4 * np.pi), 1) * 2**bits).astype(np.int64)
        return values if self.wide else np.minimum(values, 2 ** (bits - 2) - 1)

    def rounded(self, bits: int) -> Array:
        """Return the angles that the circuit applies."""
        values = self.integers(bits) / 2**bits
        return -4 * np.pi * (values + 0.5 / 2**bits) if self.axis else 2 * np.pi * values


class Lookup(NamedTuple):
    """Words that one QROM loads together, and that are then applied in order."""

    address: list[int]
    words: list[Word]

    @property
    def shape(self) -> Shape:
        """What the lookup's cost depends on."""
        added = [word for word in self.words if not word.is_mark]
        wide, retiring = sum(w.wide for w in added), sum(w.retires for w in added)
        return Shape(len(self.address), len(added), wide, retiring, len(self.words) - len(added))


class Program(NamedTuple):
    """Lookups in time order, and a global phase."""

    lookups: list[Lookup]
    phase: float = 0.0
    #: A table of Clifford and T gates that comes first.
    gates: Array | None = None


def multiplexer_program(blocks: Array, qubits: Sequence[int]) -> Program:
    """Return ``block_diag(*blocks)`` on m targets as 2ᵐ - 1 multiplexed flags and a diagonal.

    Blocks that are real, but for a common phase, need only the flags' RY gates and signs.
    """
    turn = unit(blocks.flat[np.argmax(np.abs(blocks))])
    if not is_real(blocks / turn):
        lookups, diagonal = flag_lookups(blocks, qubits, False)
        return Program([*lookups, Lookup(list(qubits), [Word(np.angle(diagonal))])])
    lookups, signs = flag_lookups((blocks / turn).real + 0j, qubits, True)
    return Program(
        [*lookups, Lookup(list(qubits), [Word(signs.real < 0, SIGN)])], float(np.angle(turn))
    )


def workload_of(programs: Iterable[Program], corrected: bool = True) -> Workload:
    """Return the lookups of some programs, and the sign corrections that end them."""
    workload = Workload(Counter(), Counter())
    for program in programs:
        workload.lookups.update(lookup.shape for lookup in program.lookups)
        if corrected and (addressed := {q for lookup in program.lookups for q in lookup.address}):
            workload.corrections[len(addressed)] += 1
    return workload


def flag_lookups(blocks: Array, qubits: Sequence[int], real: bool) -> tuple[list[Lookup], Array]:
    """Return the flags of ``block_diag(*blocks)``, and the diagonal that follows them."""
    flags = flag_angles(blocks)
    lookups = [
        Lookup(
            [qubits[index] for index in others([target], len(qubits))],
            [Word(z, "z", qubits[target]), Word(y, "y", qubits[target])][real:],
        )
        for target, z, y in zip(flags.targets, flags.z_angles, flags.y_angles, strict=True)
    ]
    return lookups, real_part(flags.diagonal) + 0j if real else flags.diagonal
