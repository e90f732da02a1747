"""Matrix product states."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.inputs.arrays import MAX_GATES
from qiskit_flagsynth.inputs.options import (
    MethodKeywords,
    Options,
    takes_options,
)
from qiskit_flagsynth.jobs.states import checked_chain, decompose_chain


@takes_options()
def synth_mps(
    tensors: Any,
    *,
    shape: str = "lpr",
    max_bond: int | None = None,
    max_gates: int = MAX_GATES,
    **options: Unpack[MethodKeywords],
) -> QuantumCircuit:
    """Return a circuit that prepares ``Σ A₀[s₀]·A₁[s₁]⋯ |…s₁s₀⟩``, normalised, with no ancillas.

    Site j is on qubit j. A site between two bonds of χ = 2ⁿ takes 2χ² rotations. The dense state
    is never formed.

    Args:
        tensors: One array for each site, in any gauge and with any norm. The two end tensors may
            lack their outer bond.
        shape: The order of the axes: ``l`` for the left bond, ``p`` for the physical index and
            ``r`` for the right bond.
        max_bond: Truncate every bond to at most this dimension.
        max_gates: A chain whose circuit would be longer is refused at once.

    Returns:
        The circuit. ``circuit.metadata["fidelity"]`` is the squared overlap of its state with the
        one given, which is 1 unless ``max_bond`` cut something.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
    """
    settings = Options(**options)
    chain = checked_chain(tensors, shape, max_bond, max_gates, settings, None)
    circuit = to_circuit(decompose_chain(chain.tensors, settings), len(chain.tensors))
    circuit.metadata = {"fidelity": chain.fidelity}
    return circuit
