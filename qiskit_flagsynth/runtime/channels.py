"""Read a quantum channel as the isometry of its Stinespring dilation."""

import numpy as np
from qiskit.quantum_info import Kraus, Stinespring

from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.arguments import within_limit


def dilation(channel: Kraus | Stinespring, max_entries: int) -> Array:
    """Return ``V = Σₖ Kₖ ⊗ |k⟩``, with the environment padded to whole qubits.

    As in ``Stinespring.data``, the environment is on the low qubits and the output is above it.
    """
    data, (inputs, outputs) = channel.data, channel.dim
    if isinstance(data, tuple):
        raise ValueError(
            f"The {type(channel).__name__} object has different left and right operators, so it "
            "is not given as a completely positive map and has no dilation."
        )
    if outputs & (outputs - 1):
        raise ValueError(f"The channel's output has dimension {outputs}, not a power of two.")
    count = len(data) if isinstance(channel, Kraus) else len(data) // outputs
    levels = 1 << qubit_count(count)
    entries = outputs * levels * inputs
    within_limit(entries, max_entries, "The channel's dilation has {} entries", "max_entries")
    matrix = np.zeros((outputs, levels, inputs), complex)
    matrix[:, :count] = (
        np.stack(data, axis=1) if isinstance(channel, Kraus) else data.reshape(outputs, count, -1)
    )
    return matrix.reshape(-1, inputs)
