"""Clifford+T circuits for a matrix, a state, a gate or a circuit."""

from collections.abc import Collection
from typing import Any, Unpack

import numpy as np
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.circuit.instructions import circuit_of
from qiskit_flagsynth.fault_tolerant.clifford_t.blocks import of_gates
from qiskit_flagsynth.fault_tolerant.clifford_t.selection import (
    approximated,
    check_epsilon,
    fewest_t_gates,
    fitted_gates,
    may_fit,
)
from qiskit_flagsynth.functions.sources import source_gate
from qiskit_flagsynth.library.isometry import FlagIsometryGate
from qiskit_flagsynth.runtime.arguments import fraction, names_or_none
from qiskit_flagsynth.runtime.options import Keywords, Options, takes_options
from qiskit_flagsynth.transpiler.lowering.basis import checked_basis, in_basis
from qiskit_flagsynth.transpiler.lowering.clifford_t import to_clifford_t
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# An 8-qubit unitary takes a million T gates, and some minutes.
_MAX_QUBITS = 8


@takes_options(method="auto", max_qubits=_MAX_QUBITS)
def synth_clifford_t(
    source: Any,
    *,
    epsilon: float,
    basis_gates: Collection[str] | None = None,
    **options: Unpack[Keywords],
) -> QuantumCircuit:
    """Return a circuit of Clifford and T gates within ``epsilon`` of the source.

    The distance is in the spectral norm, global phase included, on the columns that the source
    gives. ``circuit.metadata["error_bound"]`` is a proved bound on it. A source that Clifford and T
    gates can make exactly is not approximated.

    Args:
        source: A unitary, an isometry, a state as for `synth_state`, a gate or a bound circuit. A
            dense state may have twice ``max_qubits``, and an isometry as many entries as a unitary.
        epsilon: The error allowed.
        basis_gates: The names of the gates to use, which may be any universal set of Clifford and T
            gates. By default they are ``cx``, ``cz`` and all such gates on one qubit.

    Raises:
        ValueError: If ``epsilon`` is not in (0, 1) or too small for double precision, or a
            parameter is unbound.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import synth_clifford_t
        >>> circuit = synth_clifford_t(random_unitary(2, seed=0), epsilon=1e-2)
        >>> circuit.metadata["error_bound"] <= 1e-2
        True
    """
    settings, epsilon = Options(**options), fraction(epsilon, "epsilon")
    basis = checked_basis(names_or_none(basis_gates, "basis_gates"))
    gate = source_gate(source, settings)
    if gate is None or gate.is_parameterized():
        circuit = source if isinstance(source, QuantumCircuit) else circuit_of(source)
        return dag_to_circuit(
            to_clifford_t(
                circuit_to_dag(circuit),
                epsilon,
                settings,
                TargetProfile(),
                basis=basis,
                initially_zero=False,
            )
        )
    columns = gate._built_columns() if isinstance(gate, FlagIsometryGate) else gate._promised()
    qubits = gate.num_qubits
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
    reference = columns if columns is not None and len(columns) == 1 << qubits else None
    spent = 0.0
    if (
        reference is not None
        and may_fit(reference, chosen, epsilon)
        and (fitted := fitted_gates(gates, reference, chosen, epsilon))
    ):
        (gates, spent), reference = fitted, None
    (table,), bound = approximated(
        of_gates(gates, qubits, fresh),
        epsilon - spent,
        progress=settings.progress,
        reference=reference,
    )
    metadata = gate._metadata() | {"error_bound": spent + bound}
    return in_basis(to_circuit(table, qubits, metadata), basis)
