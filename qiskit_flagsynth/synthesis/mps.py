"""Matrix product states."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit

from qiskit_flagsynth.decompositions.costs import mps_cost
from qiskit_flagsynth.decompositions.gates import Gates
from qiskit_flagsynth.decompositions.mps import mps_gates, register_sizes
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.circuits import to_circuit
from qiskit_flagsynth.synthesis.inputs import MAX_GATES
from qiskit_flagsynth.synthesis.job import run
from qiskit_flagsynth.synthesis.mps_inputs import Chain, read_chain
from qiskit_flagsynth.synthesis.options import Options


def synth_mps(
    tensors: Any,
    *,
    shape: str = "lpr",
    method: str = "sdm",
    max_bond: int | None = None,
    max_gates: int = MAX_GATES,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> QuantumCircuit:
    """Return a circuit that prepares ``Σ A₀[s₀]·A₁[s₁]⋯ |…s₁s₀⟩``, normalised, with no ancillas.

    Site j is on qubit j. A site between two bonds of χ = 2ⁿ takes 2χ² rotations. The dense state
    is never formed.

    Args:
        tensors: One array for each site, in any gauge and with any norm. The two end tensors may
            lack their outer bond.
        shape: The order of the axes: ``l`` for the left bond, ``p`` for the physical index and
            ``r`` for the right bond.
        method: As in `synth_unitary`, and so are ``seed``, ``block_qubits`` and ``progress``.
        max_bond: Truncate every bond to at most this dimension.
        max_gates: A chain whose circuit would be longer is refused at once.

    Returns:
        The circuit. ``circuit.metadata["fidelity"]`` is the squared overlap of its state with the
        one given, which is 1 unless ``max_bond`` cut something.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
    """
    options = Options(method, seed, block_qubits, progress)
    chain = checked_chain(tensors, shape, max_bond, max_gates, options)
    circuit = to_circuit(decompose_chain(chain.tensors, options), len(chain.tensors))
    circuit.metadata = {"fidelity": chain.fidelity}
    return circuit


def checked_chain(
    tensors: Any, shape: str, max_bond: int | None, max_gates: int, options: Options
) -> Chain:
    """Return the canonical chain, unless its circuit would be too long."""

    def count_gates(registers: Sequence[int]) -> int:
        cost = mps_cost(registers, options.method_for(max(registers)))
        return cost.cx + cost.rotations

    return read_chain(tensors, shape, max_bond, max_gates, count_gates)


def decompose_chain(tensors: Sequence[Array], options: Options) -> Gates:
    """Return the gates of a canonical chain."""
    registers = register_sizes(tensors)
    rotations = mps_cost(registers, options.method_for(max(registers))).rotations
    return run(mps_gates, tensors, options, 1 << max(registers), rotations)
