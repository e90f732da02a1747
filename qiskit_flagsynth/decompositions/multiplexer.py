"""Multiplexers ``block_diag(*blocks)`` whose blocks are taken as they come."""

import numpy as np

from qiskit_flagsynth.decompositions.costs import flag_cost, multiplexed_flag_cost
from qiskit_flagsynth.decompositions.diagonal import upper_diagonal
from qiskit_flagsynth.decompositions.gates import RZ, Gates
from qiskit_flagsynth.decompositions.multiplexed_flag import multiplexed_flag
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.rotation import multiplexed_rotation
from qiskit_flagsynth.decompositions.shannon import append_flag, append_unitary
from qiskit_flagsynth.linalg.arrays import Array, adjoint, qubit_count
from qiskit_flagsynth.linalg.demux import Demultiplexed, demultiplex
from qiskit_flagsynth.linalg.tolerances import vanishes


def append_multiplexer(gates: Gates, blocks: Array, recipe: Recipe) -> None:
    """Append a multiplexer, taking off one control at a time as ``P · muxRZ · Q``."""
    while len(blocks) > 1:
        shared = _shared_basis(blocks)
        if shared is not None:
            left, entries, right = shared
            diagonal = append_flag(gates, right, recipe)
            middle, phases = upper_diagonal(entries.ravel(), len(left))
            gates.extend(middle)
            blocks = (left * (diagonal * np.exp(1j * phases)))[None]
        else:
            blocks = _append_first_half(gates, blocks, recipe)
    append_unitary(gates, blocks[0], recipe)


def _append_first_half(gates: Gates, blocks: Array, recipe: Recipe) -> Array:
    """Append a flag of ``Q`` and the multiplexed RZ, and return what is left of ``P``."""
    pairs = map(demultiplex, *blocks.reshape(2, -1, *blocks.shape[1:]))
    parts = Demultiplexed(*(np.array(part) for part in zip(*pairs, strict=True)))
    diagonal = _append_multiplexed_flag(gates, parts.right, recipe)
    gates.add(multiplexed_rotation(parts.angles.ravel(), RZ))
    return parts.left * diagonal.reshape(len(parts.left), 1, -1)


def _append_multiplexed_flag(gates: Gates, blocks: Array, recipe: Recipe) -> Array:
    """Append a multiplexed flag; methods that may waste rotations de-multiplex it to save CX."""
    count, size, _ = blocks.shape
    if count == 1:
        return append_flag(gates, blocks[0], recipe)
    controls, targets = qubit_count(count), qubit_count(size)
    split = count * flag_cost(targets, recipe.method).cx + controls * count * size // 2
    if recipe.method.leaf_qubits and split < multiplexed_flag_cost(controls, targets).cx:
        rest = _append_first_half(gates, blocks, recipe)
        return np.tile(_append_multiplexed_flag(gates, rest, recipe), 2)
    recipe.advance(blocks.size)
    return multiplexed_flag(gates, blocks)


def _shared_basis(blocks: Array) -> tuple[Array, Array, Array] | None:
    """Write every block as ``left · diag(entries[c]) · right``, if that is possible.

    It is for two blocks, for a controlled gate, and for powers of one gate.
    """
    ratios = blocks @ adjoint(blocks[0])
    size = blocks.shape[1]
    traces = np.trace(ratios, axis1=1, axis2=2)[:, None, None] / size
    spreads = np.abs(ratios - traces * np.eye(size)).max(axis=(1, 2))
    # The block furthest from a phase may still have repeated eigenvalues; a mixture will not.
    weights = np.exp(1j * np.arange(len(blocks)) ** 2)
    mixture = np.tensordot(weights, ratios - traces * np.eye(size), 1)
    bases = (
        lambda: demultiplex(blocks[np.argmax(spreads)], blocks[0]).left,
        lambda: np.linalg.eigh(mixture + adjoint(mixture))[1],
    )
    for basis in bases:
        left = basis()
        right = adjoint(left) @ blocks[0]
        entries = np.einsum("ij,cij->cj", left.conj(), ratios @ left)
        if vanishes((left * entries[:, None, :]) @ right - blocks):
            return left, entries, right
    return None
