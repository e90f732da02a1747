"""Unitaries and matrix product states as phase gradient circuits."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.decompositions.states.mps import register_sizes
from qiskit_flagsynth.inputs import arrays
from qiskit_flagsynth.inputs.mps import read_chain
from qiskit_flagsynth.inputs.options import (
    Options,
    ToleranceKeywords,
    takes_options,
)
from qiskit_flagsynth.jobs.phase_gradient import chain_programs, multiplexer_programs
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.phase_gradient.costs import mps_workload, unitary_workload
from qiskit_flagsynth.phase_gradient.machine import build_circuit
from qiskit_flagsynth.phase_gradient.plans import (
    MAX_OPERATIONS,
    Planner,
)


@takes_options()
def synth_phase_gradient(
    matrix: Any,
    *,
    bits: int,
    rows: int | None = None,
    uncompute: str = "measure",
    prepare_gradient: bool = True,
    max_gates: int = MAX_OPERATIONS,
    **options: Unpack[ToleranceKeywords],
) -> QuantumCircuit:
    """Return a Clifford+Toffoli circuit for 2ⁿ - 1 multiplexed flags and one diagonal.

    The system is on the first qubits. The ``gradient`` register and the ``work`` register follow,
    in ``|0⟩`` before and after. In the spectral norm the circuit is within ``(2ⁿ⁺¹ - 1)·π/2ᵇ`` of
    the matrix. A real matrix needs one adder a lookup in place of two, and structure saves lookups.

    Args:
        matrix: A unitary, given as to `synth_unitary`.
        bits: The bits b of each angle, from 2 to 52.
        rows: The rows Λ of each QROM, a power of two up to 2ⁿ⁻¹. None picks the fewest Toffolis.
        uncompute: ``"measure"`` gives a dynamic circuit. ``"unitary"`` gives one without
            measurements, which takes two to four times the Toffolis and converts to a gate.
        prepare_gradient: If False, the ``gradient`` register must already hold
            ``Σ exp(-2πik/2ᵇ) |k⟩``, and keeps it.
        max_gates: A circuit with more gates and classical operations is refused at once.

    Returns:
        The circuit. Its ``metadata`` has ``"bits"``, ``"rows"`` and ``"error_bound"``.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
    """
    planner = Planner(bits, rows, uncompute, max_gates)
    qubits = max(qubit_count(max(arrays.shape_of(matrix), default=0)), 1)
    planner.check_size(unitary_workload(qubits))
    unitary = arrays.unitary_matrix(matrix, Options(max_qubits=qubits, **options))
    planner.check_rows(unitary_workload(qubits))
    programs = multiplexer_programs(unitary[None], range(qubits), planner)
    return build_circuit(programs, qubits, planner, prepare_gradient=prepare_gradient)


def synth_mps_phase_gradient(
    tensors: Any,
    *,
    bits: int,
    rows: int | None = None,
    uncompute: str = "measure",
    shape: str = "lpr",
    max_bond: int | None = None,
    prepare_gradient: bool = True,
    max_gates: int = MAX_OPERATIONS,
) -> QuantumCircuit:
    """Return a Clifford+Toffoli circuit that prepares an MPS, on the qubits of `synth_mps`.

    A site between two bonds of χ takes χ lookups and no sign correction. Real tensors need one
    adder a lookup in place of two. If their zeros show a conserved charge, the lookups follow the
    largest sector.

    ``tensors``, ``shape`` and ``max_bond`` are as in `synth_mps`. The other arguments and the
    result are as in `synth_phase_gradient`, with ``rows`` up to the largest bond, and with
    ``"fidelity"`` in the metadata too.
    """
    planner = Planner(bits, rows, uncompute, max_gates)
    chain = read_chain(
        tensors, shape, max_bond, max_gates, lambda sizes: planner.plan(mps_workload(sizes)).size
    )
    planner.check_rows(mps_workload(register_sizes(chain.tensors)))
    programs = chain_programs(chain.tensors, planner)
    circuit = build_circuit(
        programs, len(chain.tensors), planner, prepare_gradient=prepare_gradient
    )
    circuit.metadata["fidelity"] = chain.fidelity
    return circuit
