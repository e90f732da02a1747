"""Unitaries and matrix product states as phase gradient circuits."""

import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister

from qiskit_flagsynth.decompositions.mps import register_sizes
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.phase_gradient.costs import Plan, Workload, mps_workload, unitary_workload
from qiskit_flagsynth.phase_gradient.gradient import gradient_state
from qiskit_flagsynth.phase_gradient.machine import Machine
from qiskit_flagsynth.phase_gradient.program import Program, mps_program, multiplexer_program
from qiskit_flagsynth.synthesis import inputs
from qiskit_flagsynth.synthesis.arguments import choice, integer, within_limit
from qiskit_flagsynth.synthesis.job import job
from qiskit_flagsynth.synthesis.mps_inputs import read_chain
from qiskit_flagsynth.synthesis.options import Options
from qiskit_flagsynth.synthesis.qiskit_internals import append_unchecked

#: The default limit on the gates and classical operations of a phase gradient circuit.
MAX_OPERATIONS = 10_000_000
# A double holds an angle to no more bits than this.
_MAX_BITS = 52


def synth_phase_gradient(
    matrix: Any,
    *,
    bits: int,
    rows: int | None = None,
    uncompute: str = "measure",
    prepare_gradient: bool = True,
    atol: float = DEFAULT_ATOL,
    max_gates: int = MAX_OPERATIONS,
) -> QuantumCircuit:
    """Return a Clifford+Toffoli circuit for 2ⁿ - 1 multiplexed flags and one diagonal.

    The system is on the first qubits. The ``gradient`` register and the ``work`` register follow,
    in ``|0⟩`` before and after. In the spectral norm the circuit is within ``(2ⁿ⁺¹ - 1)·π/2ᵇ`` of
    the matrix.

    Args:
        matrix: A unitary, given as to `synth_unitary`.
        bits: The bits b of each angle, from 2 to 52.
        rows: The rows Λ of each QROM, a power of two up to 2ⁿ⁻¹. None picks the fewest Toffolis.
        uncompute: ``"measure"`` gives a dynamic circuit. ``"unitary"`` gives one without
            measurements, which takes two to four times the Toffolis and converts to a gate.
        prepare_gradient: If False, the ``gradient`` register must already hold
            ``Σ exp(-2πik/2ᵇ) |k⟩``, and keeps it.
        atol: The accepted defect of the matrix.
        max_gates: A circuit with more gates and classical operations is refused at once.

    Returns:
        The circuit. Its ``metadata`` has ``"bits"``, ``"rows"`` and ``"error_bound"``.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
    """
    check_settings(bits, rows, uncompute)
    qubits = max(qubit_count(max(inputs.shape_of(matrix), default=0)), 1)
    workload = unitary_workload(qubits)
    check_size(make_plan(workload, bits, None, uncompute), max_gates)
    unitary = inputs.unitary_matrix(matrix, atol, qubits)
    plan = check_size(make_plan(workload, bits, rows, uncompute), max_gates)
    with job(Options(), len(unitary), unitary.size // 4):
        program = multiplexer_program(unitary[None], range(qubits))
    return _circuit(program, qubits, plan, prepare_gradient)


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
    """Return a Clifford+Toffoli circuit that prepares an MPS, with site j on qubit j.

    A site between two bonds of χ takes χ lookups and no sign correction. With ``"measure"``, the
    outcomes leave a sign on the state as a whole.

    ``tensors``, ``shape`` and ``max_bond`` are as in `synth_mps`. The other arguments and the
    result are as in `synth_phase_gradient`, with ``rows`` up to the largest bond, and with
    ``"fidelity"`` in the metadata too.
    """
    check_settings(bits, rows, uncompute)

    def size(registers: Sequence[int]) -> int:
        return make_plan(mps_workload(registers), bits, None, uncompute).size

    chain = read_chain(tensors, shape, max_bond, max_gates, size)
    registers = register_sizes(chain.tensors)
    plan = check_size(make_plan(mps_workload(registers), bits, rows, uncompute), max_gates)
    with job(Options(), 1 << max(registers), sum(tensor.size for tensor in chain.tensors) // 4):
        program = mps_program(chain.tensors)
    circuit = _circuit(program, len(chain.tensors), plan, prepare_gradient)
    circuit.metadata["fidelity"] = chain.fidelity
    return circuit


def check_settings(bits: int, rows: int | None, uncompute: str, building: bool = True) -> None:
    """Check the arguments that do not depend on the job."""
    if integer(bits, "bits", 2) > _MAX_BITS and building:
        raise ValueError(
            f"bits must be at most {_MAX_BITS}, the precision of an angle, not {bits}."
        )
    if rows is not None and integer(rows, "rows", 1) & (rows - 1):
        raise ValueError(f"rows must be a power of two, not {rows}.")
    choice(uncompute, "uncompute", ["measure", "unitary"])


def allowed_plans(workload: Workload, bits: int, rows: int | None, uncompute: str) -> list[Plan]:
    """Return the plan with these rows, or all plans if ``rows`` is None."""
    plan = Plan(workload, int(bits), int(rows or 1), uncompute == "measure")
    if plan.rows > 2**workload.main_bits:
        raise ValueError(
            f"rows={rows} is too large: the largest lookup has {2**workload.main_bits} addresses."
        )
    return plan.alternatives() if rows is None else [plan]


def make_plan(workload: Workload, bits: int, rows: int | None, uncompute: str) -> Plan:
    """Return the allowed plan with the fewest Toffoli gates."""
    return min(allowed_plans(workload, bits, rows, uncompute), key=lambda plan: plan.toffolis)


def check_size(plan: Plan, max_gates: int) -> Plan:
    """Return the plan, unless its circuit is too large to build."""
    what = "The circuit needs about {} operations (the estimate functions count without building)"
    within_limit(plan.size, max_gates, what, "max_gates")
    return plan


def error_bound(plan: Plan) -> float:
    """Return a bound in the spectral norm: rounding moves each adder's phases by at most π/2ᵇ."""
    return plan.workload.adders * math.pi / 2**plan.bits


def _circuit(program: Program, qubits: int, plan: Plan, prepare: bool) -> QuantumCircuit:
    machine, system = Machine(plan), QuantumRegister(qubits, "q")
    out, phase = machine.run(program, system[:])
    circuit = QuantumCircuit(system, *machine.qregs, *machine.cregs, global_phase=phase)
    circuit.metadata = {"bits": plan.bits, "rows": plan.rows, "error_bound": error_bound(plan)}
    state = gradient_state(plan.bits) if prepare else QuantumCircuit(plan.bits)
    circuit.compose(state, machine.gradient, inplace=True)
    append_unchecked(circuit, out.instructions)
    circuit.compose(state.inverse(), machine.gradient, inplace=True)
    return circuit
