"""What a phase gradient circuit does, as a list of table lookups with exact angles.

A multiplexed rotation loads its angle from a QROM and adds it into the phase gradient register. A
`Program` lists those lookups before any rounding, so that its cost can be compared with others'.
See arXiv:2603.20376 for the decomposition of a unitary into multiplexed flags.
"""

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

    With the axis `FLIP` or `SIGN`, the word holds one bit per address and needs no adder. Where
    the bit is set, `FLIP` is an X on the target, and `SIGN` is a Z on it, or with no target a sign.
    """

    angles: Array
    axis: str = ""
    target: int = -1
    #: No later word acts on the target, so the measurement signs that depend on it are corrected.
    is_last: bool = False

    @property
    def is_bit(self) -> bool:
        """Whether the word holds bits in place of angles."""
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
        added = [word for word in self.words if not word.is_bit]
        wide, last_words = sum(w.wide for w in added), sum(w.is_last for w in added)
        return Shape(len(self.address), len(added), wide, last_words, len(self.words) - len(added))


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
    phase = unit(blocks.flat[np.argmax(np.abs(blocks))])
    if not is_real(blocks / phase):
        lookups, diagonal = flag_lookups(blocks, qubits, real=False)
        return Program([*lookups, Lookup(list(qubits), [Word(np.angle(diagonal))])])
    lookups, signs = flag_lookups((blocks / phase).real + 0j, qubits, real=True)
    return Program(
        [*lookups, Lookup(list(qubits), [Word(signs.real < 0, SIGN)])], float(np.angle(phase))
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
