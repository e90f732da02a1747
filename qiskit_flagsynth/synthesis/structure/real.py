"""Real matrices as lists of multiplexed RY gates and a diagonal of signs.

The flag decomposition (`unitary.flag`) of a real matrix has no RZ gates, and its diagonal holds
only signs. Most of those can be absorbed into the angles. See "Real input" in docs/methods.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.peephole import simplify_if_degenerate
from qiskit_flagsynth.circuit.rows import RY
from qiskit_flagsynth.linalg.arrays import Array, complete, qubit_count
from qiskit_flagsynth.linalg.csd import CosineSine, cosine_sine
from qiskit_flagsynth.linalg.tolerances import FAILED_RESIDUAL
from qiskit_flagsynth.synthesis.multiplexers.diagonal import diagonal_gates
from qiskit_flagsynth.synthesis.multiplexers.rotation import multiplexed_rotation
from qiskit_flagsynth.synthesis.structure.factors import others
from qiskit_flagsynth.synthesis.unitary.flag import flag_angles


class MultiplexedRY(NamedTuple):
    """An RY of ``target``, with one angle for each state of the ``address``."""

    target: int
    address: list[int]
    angles: Array
    #: The target is in ``|0⟩`` before this.
    fresh: bool = False


class RealFlag(NamedTuple):
    """A real matrix as multiplexed RY gates and a diagonal of signs."""

    rotations: list[MultiplexedRY]
    signs: Array


def real_part(values: Array) -> Array:
    """Return the real part of a factor of real input, and raise if it is not real."""
    if values.size and np.abs(values.imag).max() > FAILED_RESIDUAL:
        raise np.linalg.LinAlgError("a factorisation of real input did not stay real")
    return values.real.copy()


def real_csd(stack: Array) -> CosineSine:
    """Return `cosine_sine` of real matrices, with real factors."""
    return CosineSine(*map(real_part, cosine_sine(stack + 0j)))


def real_flag(blocks: Array, qubits: Sequence[int]) -> RealFlag:
    """Return ``block_diag(*blocks)`` on these qubits as RY multiplexers, followed by signs."""
    flags = flag_angles(blocks + 0j)
    rotations = [
        MultiplexedRY(qubits[target], [qubits[i] for i in others([target], len(qubits))], angles)
        for target, angles in zip(flags.targets, flags.y_angles, strict=True)
    ]
    return RealFlag(rotations, np.sign(real_part(flags.diagonal)))


def multiplexed_ry_gates(rotations: Sequence[MultiplexedRY]) -> Gates:
    """Return the circuit of a list of RY multiplexers."""
    gates = Gates()
    for target, address, angles, _ in rotations:
        gates.extend(Gates(multiplexed_rotation(angles, RY)), [*address, target])
    return gates


def absorb_signs(rotations: Sequence[MultiplexedRY], signs: Array) -> RealFlag:
    """Move a diagonal of signs from after the rotations to before them, absorbing most of it.

    Opposite signs on a pair of states reverse that pair's angle, and adding 2π negates both states.
    """
    result, signs, index = [], signs.copy(), np.arange(len(signs))
    for rotation in reversed(rotations):
        address = np.arange(len(rotation.angles))[:, None] >> np.arange(len(rotation.address)) & 1
        low = address @ (1 << np.array(rotation.address, int))
        high = low + (1 << rotation.target)
        angles = rotation.angles * signs[low] * signs[high] + 2 * np.pi * (signs[low] < 0)
        signs[high], signs[low] = signs[high] * signs[low], 1
        if rotation.fresh:
            signs[index >> rotation.target & 1 == 1] = 1
        result.append(rotation._replace(angles=angles))
    return RealFlag(result[::-1], signs)


def real_multiplexer_gates(blocks: Array, _: object = None) -> Gates:
    """Return a circuit for real ``block_diag(*blocks)``. A determinant of -1 takes a diagonal."""
    rotations, signs = absorb_signs(*real_flag(blocks, range(qubit_count(blocks[..., 0].size))))
    gates = diagonal_gates(signs + 0j) if signs.min() < 0 else Gates()
    gates.extend(multiplexed_ry_gates(rotations))
    return simplify_if_degenerate(gates)


def real_isometry_gates(matrix: Array, _: object = None) -> Gates:
    """Return a circuit whose first columns are a real matrix, splitting off one qubit at a time."""
    columns = 1 << qubit_count(matrix.shape[1])
    blocks, top = real_part(complete(matrix + 0j, columns))[None], qubit_count(len(matrix))
    if columns == len(matrix):
        blocks[0, :, matrix.shape[1] :][:, -1:] *= np.sign(np.linalg.det(blocks[0]))
        return real_multiplexer_gates(blocks)
    register, rotations = list(range(qubit_count(columns))), []
    for fresh in reversed(range(len(register), top)):
        left, angles, right = real_csd(blocks)
        qubits = [*register, *range(fresh + 1, top)]
        flags, signs = real_flag(right[:, 0], qubits)
        rotations += [*flags, MultiplexedRY(fresh, qubits, angles.ravel(), fresh=True)]
        blocks = (left * signs.reshape(-1, 1, 1, columns)).reshape(2 * len(blocks), -1, columns)
    flags, signs = real_flag(blocks, range(top))
    return simplify_if_degenerate(
        multiplexed_ry_gates(absorb_signs([*rotations, *flags], signs).rotations)
    )
