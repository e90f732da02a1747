"""States."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.runtime.arrays import MAX_VECTOR_QUBITS
from qiskit_flagsynth.runtime.limits import checked_limit
from qiskit_flagsynth.runtime.options import Keywords, Options, takes_options
from qiskit_flagsynth.synthesis.states.from_circuit import exact_state, read_or_simulate
from qiskit_flagsynth.synthesis.states.inputs.forms import MAX_SPARSE_ENTRIES, state_qubits
from qiskit_flagsynth.synthesis.states.select_approximate import approximate_state


@takes_options(max_qubits=MAX_VECTOR_QUBITS)
def synth_state(
    vector: Any,
    *,
    normalize: bool = False,
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    max_entries: int = MAX_SPARSE_ENTRIES,
    **options: Unpack[Keywords],
) -> QuantumCircuit:
    """Return a circuit with ``Statevector(circuit) = vector``, global phase included.

    A generic state takes 2ⁿ⁺¹ - 2 rotations. Product states, sparse states, Slater determinants
    and states of low Schmidt rank take fewer.

    Args:
        vector: 2ⁿ amplitudes; a ``Statevector``; a label such as ``"01+-rl"``; a dictionary from
            bit strings to amplitudes, on any number of qubits; or a bound ``QuantumCircuit``, for
            the state that it makes from ``|0…0⟩``. A string's last character is qubit 0.
        normalize: Accept any non-zero norm.
        fidelity: See `synth_mps`, also for ``max_cx`` and ``max_depth``.
        max_entries: A dictionary with more amplitudes times qubits is refused at once.

    Examples:
        >>> from qiskit_flagsynth import synth_state
        >>> synth_state([0.6, 0, 0, 0.8j]).count_ops()["cx"]
        1
        >>> synth_state({"0" * 50: 1, "1" * 50: 1}, normalize=True).count_ops()["cx"]
        49
    """
    settings = Options(**options)
    limit = checked_limit(fidelity, max_cx, settings, max_depth)
    state, origin = read_or_simulate(
        vector, limit, settings, normalize=normalize, max_entries=max_entries
    )
    if limit is None:
        return to_circuit(exact_state(state, origin, settings), state_qubits(state))
    gates, reached = approximate_state(state, limit, settings, origin)
    return to_circuit(gates, state_qubits(state), {"fidelity": reached})
