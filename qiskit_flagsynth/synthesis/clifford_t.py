"""Clifford+T circuits for a matrix, a state, a gate or a circuit."""

from typing import Any, Unpack

import numpy as np
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.bridge.instructions import circuit_of
from qiskit_flagsynth.clifford_t.blocks import of_gates
from qiskit_flagsynth.inputs.arguments import fraction
from qiskit_flagsynth.inputs.options import Keywords, Options, takes_options
from qiskit_flagsynth.jobs.clifford_t import check_epsilon, fewest_t_gates, swept, written
from qiskit_flagsynth.synthesis.sources import source_gate
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# An 8-qubit unitary takes a million T gates, and some minutes.
_MAX_QUBITS = 8


@takes_options(method="auto", max_qubits=_MAX_QUBITS)
def synth_clifford_t(source: Any, *, epsilon: float, **options: Unpack[Keywords]) -> QuantumCircuit:
    """Return a circuit of Clifford and T gates within ``epsilon`` of the source.

    The distance is in the spectral norm, global phase included, on the columns that the source
    gives. ``circuit.metadata["error_bound"]`` is what was proved. A source that such gates make
    exactly is not approximated.

    Args:
        source: A unitary, an isometry, a state as for `synth_state`, a gate or a bound circuit. A
            dense state may have twice ``max_qubits``, and an isometry as many entries as a unitary.
        epsilon: The error allowed.

    Raises:
        ValueError: If ``epsilon`` is not in (0, 1) or too small for double precision, or a
            parameter is unbound.
    """
    settings, epsilon = Options(**options), fraction(epsilon, "epsilon")
    gate = source_gate(source, settings)
    if gate is None or gate.is_parameterized():
        circuit = source if isinstance(source, QuantumCircuit) else circuit_of(source)
        return dag_to_circuit(
            to_clifford_t(
                circuit_to_dag(circuit), epsilon, settings, TargetProfile(), initially_zero=False
            )
        )
    columns, qubits = gate._promised(), gate.num_qubits
    if columns is not None:
        check_epsilon(
            epsilon,
            min(2 * int(np.count_nonzero(columns)), columns.size * 2 - columns.shape[1] ** 2),
        )
    chosen = gate._options.under(settings) if gate._domain.is_known else gate._options.pin()
    gates = fewest_t_gates(gate._decompose, qubits, columns, chosen, epsilon)
    check_epsilon(epsilon, gates.cost[1] // 2)
    fresh = list(gate._domain.zero_qubits)
    if columns is not None:
        fresh = list(range((columns.shape[1] - 1).bit_length(), qubits))
    blocks = of_gates(gates, qubits, fresh)
    reference = columns if columns is not None and len(columns) == 1 << qubits else None
    words = swept(blocks, epsilon, settings.progress, reference=reference)
    return to_circuit(
        next(written(blocks, words)), qubits, gate._metadata() | {"error_bound": words.error}
    )
