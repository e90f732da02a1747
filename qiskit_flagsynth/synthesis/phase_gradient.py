"""Unitaries and matrix product states as phase gradient circuits."""

from collections.abc import Sequence
from typing import Any, Unpack

from qiskit import QuantumCircuit, QuantumRegister

from qiskit_flagsynth.bridge.instructions import append_unchecked
from qiskit_flagsynth.decompositions.states.mps import register_sizes
from qiskit_flagsynth.inputs import arrays
from qiskit_flagsynth.inputs.mps import read_chain
from qiskit_flagsynth.inputs.options import (
    Options,
    ToleranceKeywords,
    takes_options,
)
from qiskit_flagsynth.jobs.job import job
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.phase_gradient.chains import mps_program
from qiskit_flagsynth.phase_gradient.costs import Plan, mps_workload, unitary_workload
from qiskit_flagsynth.phase_gradient.machine import Machine
from qiskit_flagsynth.phase_gradient.plans import (
    MAX_OPERATIONS,
    check_settings,
    check_size,
    error_bound,
    fitted_plan,
    make_plan,
)
from qiskit_flagsynth.phase_gradient.program import Program, workload_of
from qiskit_flagsynth.phase_gradient.sectors import block_sparse_program
from qiskit_flagsynth.phase_gradient.structure import cheapest_programs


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
    check_settings(bits, rows, uncompute)
    qubits = max(qubit_count(max(arrays.shape_of(matrix), default=0)), 1)
    workload = unitary_workload(qubits)
    check_size(make_plan(workload, bits, None, uncompute), max_gates)
    unitary = arrays.unitary_matrix(matrix, Options(max_qubits=qubits, **options))
    check_size(make_plan(workload, bits, rows, uncompute), max_gates)

    def planned(programs: list[Program]) -> Plan:
        return fitted_plan(workload_of(programs), bits, rows, uncompute)

    with job(Options(), len(unitary), unitary.size // 4) as recipe:
        programs = cheapest_programs(
            unitary[None], range(qubits), recipe, lambda p: planned(p).toffolis
        )
    return _circuit(programs, qubits, planned(programs), prepare_gradient)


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

    A site between two bonds of χ takes χ lookups and no sign correction. With ``"measure"``, the
    outcomes leave a sign on the state as a whole. Real tensors need one adder a lookup in place of
    two. If their zeros show a conserved charge, the lookups follow the largest sector.

    ``tensors``, ``shape`` and ``max_bond`` are as in `synth_mps`. The other arguments and the
    result are as in `synth_phase_gradient`, with ``rows`` up to the largest bond, and with
    ``"fidelity"`` in the metadata too.
    """
    check_settings(bits, rows, uncompute)

    def size(registers: Sequence[int]) -> int:
        return make_plan(mps_workload(registers), bits, None, uncompute).size

    chain = read_chain(tensors, shape, max_bond, max_gates, size)
    registers = register_sizes(chain.tensors)
    check_size(make_plan(mps_workload(registers), bits, rows, uncompute), max_gates)
    with job(Options(), 1 << max(registers), sum(tensor.size for tensor in chain.tensors) // 4):
        programs = [mps_program(chain.tensors)]
        if not all(tensor.all() for tensor in chain.tensors):
            programs.append(block_sparse_program(chain.tensors))
    plans = [
        fitted_plan(workload_of([p], corrected=False), bits, rows, uncompute) for p in programs
    ]
    plan, program = min(zip(plans, programs, strict=True), key=lambda pair: pair[0].toffolis)
    circuit = _circuit([program], len(chain.tensors), plan, prepare_gradient)
    circuit.metadata["fidelity"] = chain.fidelity
    return circuit


def _circuit(programs: list[Program], qubits: int, plan: Plan, prepare: bool) -> QuantumCircuit:
    machine, system = Machine(plan), QuantumRegister(qubits, "q")
    circuit = QuantumCircuit(system, *machine.qregs, *machine.cregs)
    circuit.metadata = {"bits": plan.bits, "rows": plan.rows, "error_bound": error_bound(plan)}
    state = machine.gradient_preparation(prepare)
    circuit.compose(state, machine.gradient, inplace=True)
    for program in programs:
        out, phase = machine.run(program, system[:])
        append_unchecked(circuit, out.instructions)
        circuit.global_phase += phase
    circuit.compose(state.inverse(), machine.gradient, inplace=True)
    return circuit
