"""States."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.inputs.arrays import MAX_VECTOR_QUBITS
from qiskit_flagsynth.inputs.limits import checked_limit
from qiskit_flagsynth.inputs.options import Keywords, Options, takes_options
from qiskit_flagsynth.inputs.states import MAX_SPARSE_ENTRIES, read_state, state_qubits
from qiskit_flagsynth.jobs.states import approximate_state, check_approximable, decompose_state


@takes_options(max_qubits=MAX_VECTOR_QUBITS)
def synth_state(
    vector: Any,
    *,
    normalize: bool = False,
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_entries: int = MAX_SPARSE_ENTRIES,
    **options: Unpack[Keywords],
) -> QuantumCircuit:
    """Return a circuit with ``Statevector(circuit) = vector``, global phase included.

    A generic state takes 2ⁿ⁺¹ - 2 rotations. Product states, sparse states and states of low
    Schmidt rank take fewer.

    Args:
        vector: 2ⁿ amplitudes; a ``Statevector``; a label such as ``"01+-rl"``; or a dictionary from
            bit strings to amplitudes, on any number of qubits. A string's last character is
            qubit 0.
        normalize: Accept any non-zero norm.
        fidelity: See `synth_mps`, also for ``max_cx``.
        max_entries: A dictionary with more amplitudes times qubits is refused at once.
    """
    settings = Options(**options)
    limit = checked_limit(fidelity, max_cx, settings)
    state = read_state(vector, settings, normalize=normalize, max_entries=max_entries)
    if limit is None:
        return to_circuit(decompose_state(state, settings), state_qubits(state))
    check_approximable(state)
    gates, reached = approximate_state(state, limit, settings)
    return to_circuit(gates, state_qubits(state), {"fidelity": reached})
