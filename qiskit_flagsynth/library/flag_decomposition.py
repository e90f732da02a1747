"""The flag decomposition, as a circuit of multiplexed flags and one diagonal."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.library.multiplexer import FlagDiagonalGate
from qiskit_flagsynth.library.rotation import MultiplexedFlagGate
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime.arrays import unitary_matrix
from qiskit_flagsynth.runtime.job import job
from qiskit_flagsynth.runtime.options import CheckKeywords, Options, takes_options
from qiskit_flagsynth.synthesis.structure.factors import others
from qiskit_flagsynth.synthesis.unitary.flag import flag_angles


@takes_options()
def flag_decomposition(matrix: Any, **options: Unpack[CheckKeywords]) -> QuantumCircuit:
    """Return ``matrix = Δ · F_{2ⁿ-1} ⋯ F₁`` as a circuit.

    Each ``F`` is a `MultiplexedFlagGate` on one qubit, selected by all the others, and ``Δ`` is a
    `FlagDiagonalGate`. The errors are those of `synth_unitary`.

    Args:
        matrix: A unitary, given as to `synth_unitary`.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import flag_decomposition
        >>> circuit = flag_decomposition(random_unitary(4, seed=0))
        >>> [instruction.name for instruction in circuit.data]
        ['mux_flag', 'mux_flag', 'mux_flag', 'flag_diagonal']
    """
    unitary = unitary_matrix(matrix, Options(**options))
    count = qubit_count(len(unitary))
    with job(Options(), len(unitary), unitary.size):
        flags = flag_angles(unitary[None])
    circuit = QuantumCircuit(count)
    for target, z, y in zip(flags.targets, flags.z_angles, flags.y_angles, strict=True):
        circuit.append(MultiplexedFlagGate(z, y), [target, *others([target], count)])
    circuit.append(FlagDiagonalGate(flags.diagonal), circuit.qubits)
    return circuit
