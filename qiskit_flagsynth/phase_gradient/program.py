"""What a phase gradient circuit does, as a list of lookups with exact angles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.states.mps import bond_registers, register_sizes
from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.decompositions.unitary.flag import flag_angles
from qiskit_flagsynth.linalg.arrays import Array, block_diagonal, ry_blocks
from qiskit_flagsynth.linalg.chain import site_isometry
from qiskit_flagsynth.linalg.csd import cosine_sine
from qiskit_flagsynth.phase_gradient.costs import Shape


class Word(NamedTuple):
    """One angle for each address: a rotation of ``target``, or with no axis a phase."""

    angles: Array
    axis: str = ""
    target: int = -1
    #: This is the last that happens to the target, so the signs that depend on it are cleared.
    retires: bool = False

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
        wide, retiring = sum(w.wide for w in self.words), sum(w.retires for w in self.words)
        return Shape(len(self.address), len(self.words), wide, retiring)


class Program(NamedTuple):
    """Lookups in time order, and a global phase."""

    lookups: list[Lookup]
    phase: float = 0.0


def multiplexer_program(blocks: Array, qubits: Sequence[int]) -> Program:
    """Return ``block_diag(*blocks)`` on m targets as 2ᵐ - 1 multiplexed flags and a diagonal."""
    lookups, diagonal = _flags(blocks, qubits)
    return Program([*lookups, Lookup(list(qubits), [Word(np.angle(diagonal))])])


def mps_program(chain: Sequence[Array]) -> Program:
    """Return the lookups for a right-canonical chain, with site j on qubit j.

    Each site is ``(A ⊕ B) · muxRY · C``. From right to left, every ``C`` merges into the site
    before. From left to right, ``A ⊕ B`` becomes flags and an RZ on the physical qubit, and the
    diagonal left on the bond merges into the site after.
    """
    registers = bond_registers(register_sizes(chain))
    sites, merged = [], np.ones((1, 1), complex)
    for tensor in reversed(chain):
        isometry = site_isometry(tensor)
        halves = merged @ isometry.reshape(2, len(merged), -1)
        left, angles, right = (part[0] for part in cosine_sine(halves.reshape(1, *isometry.shape)))
        merged = block_diagonal(right)
        sites.append((left, angles))
    lookups: list[Lookup] = []
    diagonal = merged[0]
    for site, (blocks, angles) in enumerate(reversed(sites)):
        diagonal = _append_site(lookups, site, registers[site : site + 2], blocks, angles, diagonal)
    return Program(lookups, float(np.angle(diagonal[0])))


def _append_site(
    lookups: list[Lookup],
    site: int,
    registers: list[list[int]],
    blocks: Array,
    angles: Array,
    diagonal: Array,
) -> Array:
    """Append a site that follows ``diagonal`` on its bond, and return the one that it leaves."""
    before, after = registers
    if len(after) < len(before):  # The physical qubit is not fresh, so its RY needs an RZ first.
        turns = ry_blocks(angles) * diagonal.reshape(2, -1).T[:, None, :]
        flags, diagonal = _flags(turns, [site, *after])
        lookups += flags
        diagonal = diagonal.reshape(-1, 2).T
    elif lookups:  # The last site's RZ has the same address, and shares its QROM.
        lookups[-1].words.append(Word(angles, "y", site))
    else:
        lookups.append(Lookup(before, [Word(angles, "y", site)]))
    blocks = blocks * diagonal.reshape(-1, 1, blocks.shape[2])
    if len(after) > len(before):  # The new bond qubit is fresh, and controls nothing yet.
        left, turns, right = cosine_sine(blocks)
        flags, diagonal = _flags(right[:, 0], [*before, site])
        lookups += [*flags, Lookup([*before, site], [Word(turns.ravel(), "y", after[-1])])]
        blocks = (left * diagonal.reshape(2, 1, 1, -1)).reshape(4, *right.shape[2:])
    flags, diagonal = _flags(blocks, [*after, site])
    low, high = diagonal.reshape(2, -1)
    last = np.angle(high * low.conj())
    lookups += [*flags, Lookup(after, [Word(last, "z", site, retires=True)])]
    return low * np.exp(0.5j * last)


def _flags(blocks: Array, qubits: Sequence[int]) -> tuple[list[Lookup], Array]:
    flags = flag_angles(blocks)
    lookups = [
        Lookup(
            [qubits[index] for index in others([target], len(qubits))],
            [Word(z, "z", qubits[target]), Word(y, "y", qubits[target])],
        )
        for target, z, y in zip(flags.targets, flags.z_angles, flags.y_angles, strict=True)
    ]
    return lookups, flags.diagonal
