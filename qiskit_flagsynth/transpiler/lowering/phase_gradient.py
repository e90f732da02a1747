"""Lowering a whole circuit onto one phase gradient register.

The size of the shared registers depends on all gates. So a first walk replaces each gate by a
placeholder that holds its lookup programs, and a second walk expands the placeholders.
"""

import functools
import warnings
from collections.abc import Collection, Iterator
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ForLoopOp,
    Instruction,
    Qubit,
    WhileLoopOp,
)
from qiskit.circuit.library import MCXGate
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.circuit.instructions import append_unchecked, circuit_of, has_blocks
from qiskit_flagsynth.fault_tolerant.phase_gradient.machine import Machine
from qiskit_flagsynth.fault_tolerant.phase_gradient.plans import Planner
from qiskit_flagsynth.fault_tolerant.phase_gradient.program import Program, workload_of
from qiskit_flagsynth.fault_tolerant.phase_gradient.selection import multiplexer_programs
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.transpiler.lowering.instructions import NON_GATES, repetitions
from qiskit_flagsynth.transpiler.lowering.lookups import gate_programs, mcx_programs
from qiskit_flagsynth.transpiler.matching.matcher import GateMatcher, track_zeros
from qiskit_flagsynth.transpiler.matching.recognition import recognise
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

# The standard gates that a Clifford+Toffoli circuit may hold.
_NATIVE = {
    *("id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "t", "tdg"),
    *("cx", "cy", "cz", "ecr", "swap", "iswap", "dcx", "ccx", "ccz", "cswap"),
}


class _Placeholder(Instruction):
    """Stands for a gate until the shared registers are known."""

    def __init__(self, qubits: int, programs: list[Program]) -> None:
        super().__init__("lookups", qubits, 0, [])
        self.programs = programs


@dataclass
class PhaseGradientLowering:
    """Lowers one circuit."""

    planner: Planner
    options: Options
    _: KW_ONLY
    prepare_gradient: bool
    #: The circuit starts in ``|0…0⟩``.
    initially_zero: bool
    #: Rotations and all other gates are lowered too, until Clifford, T and Toffoli gates are left.
    every_gate: bool
    _of_matrices: dict[bytes, list[Program]] = field(default_factory=dict, init=False)

    def mark(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return the circuit with a placeholder for each gate that is to be lowered."""
        zero = range(circuit.num_qubits if self.initially_zero else 0)
        matched = GateMatcher(self.options).match(circuit, zero)
        return self._marked(circuit if matched is None else matched, zero)

    def expand(self, marked: QuantumCircuit) -> QuantumCircuit:
        """Return the result of `mark` with the shared registers, and with gates that use them."""
        programs = list(programs_in(marked))
        plan = self.planner.check_size(workload_of(programs))
        names = [register.name for register in (*marked.qregs, *marked.cregs)]
        machine = Machine(plan, programs, names)
        result = _expanded(marked, machine)
        state = machine.gradient_preparation(self.prepare_gradient)
        result.compose(state, machine.gradient, front=True, inplace=True)
        result.compose(state.inverse(), machine.gradient, inplace=True)
        result.metadata = marked.metadata | self.planner.metadata(plan, self._error(marked))
        return result

    def _error(self, marked: QuantumCircuit) -> float:
        """Return the error bound, in which a body of control flow counts each time that it runs."""
        total = 0.0
        for item in marked.data:
            if has_blocks(item):
                total += repetitions(item) * max(map(self._error, item.operation.blocks))
            elif _is_placeholder(item):
                total += self.planner.error_bound(item.operation.programs)
        return total

    def _marked(self, circuit: QuantumCircuit, zero: Collection[int]) -> QuantumCircuit:
        result, zeros = circuit.copy_empty_like(), {circuit.qubits[qubit] for qubit in zero}
        runs: dict[Qubit, list[CircuitInstruction]] = {}
        for item in circuit.data:
            if self.every_gate and item.is_standard_gate() and len(item.qubits) == 1:
                runs.setdefault(item.qubits[0], []).append(item)
            else:
                for qubit in item.qubits:
                    self._append_run(result, runs.pop(qubit, []))
                self._append(result, item, [i for i, q in enumerate(item.qubits) if q in zeros])
            track_zeros(zeros, item)
        for run in runs.values():
            self._append_run(result, run)
        return result

    def _append(self, result: QuantumCircuit, item: CircuitInstruction, zero: list[int]) -> None:
        operation, programs = item.operation, None
        if has_blocks(item):
            zero = [] if isinstance(operation, ForLoopOp | WhileLoopOp) else zero
            blocks = [self._marked(block, zero) for block in operation.blocks]
            item = item.replace(operation=operation.replace_blocks(blocks))
        elif not self.every_gate:
            programs = self._of_match(item, zero)
        elif isinstance(operation, FlagGate):
            programs = gate_programs(operation, zero, self.planner)
        elif isinstance(operation, MCXGate) and operation.num_ctrl_qubits == len(item.qubits) - 1:
            programs = mcx_programs(operation.num_ctrl_qubits, operation.ctrl_state)
        elif item.is_standard_gate() and not item.qubits:
            result.global_phase += float(item.params[0])
            return
        elif item.is_standard_gate() and item.name in STANDARD_GATES:
            programs = None if item.name in _NATIVE else self._of_matrix(_matrix(item))
        elif item.name not in NON_GATES:
            opened = self._marked(_opened(item), zero)
            result.compose(opened, item.qubits, item.clbits, inplace=True, copy=False)
            return
        if programs is None:
            append_unchecked(result, [item])
        else:
            _append_programs(result, programs, item.qubits)

    def _of_match(self, item: CircuitInstruction, zero: list[int]) -> list[Program] | None:
        """Return the programs of an instruction that the pass lowers, or None if it stays."""
        gate = None if item.is_standard_gate() else recognise(item.operation, self.options)
        if gate is None:
            return None
        if gate._domain.contains(zero):
            return gate_programs(gate, zero, self.planner)
        warnings.warn(
            f"{item.name!r} is left as it is, because it is not known to act on qubits in |0⟩. "
            "synth_phase_gradient lowers every gate of a circuit.",
            stacklevel=2,
        )
        return None

    def _append_run(self, result: QuantumCircuit, run: list[CircuitInstruction]) -> None:
        """Append one-qubit gates, as one matrix if that is cheaper than one by one."""
        apart = [None if item.name in _NATIVE else self._of_matrix(_matrix(item)) for item in run]
        adders = workload_of(p for programs in apart for p in programs or ()).adders
        if adders > 1:
            merged = self._of_matrix(functools.reduce(np.matmul, map(_matrix, reversed(run))))
            if workload_of(merged).adders < adders:
                _append_programs(result, merged, run[0].qubits)
                return
        for item, programs in zip(run, apart, strict=True):
            if programs is None:
                append_unchecked(result, [item])
            else:
                _append_programs(result, programs, item.qubits)

    def _of_matrix(self, matrix: Array) -> list[Program]:
        key = matrix.tobytes()
        if key not in self._of_matrices:
            qubits = range(qubit_count(len(matrix)))
            self._of_matrices[key] = multiplexer_programs(matrix[None], qubits, self.planner)
        return self._of_matrices[key]


def as_placeholder(circuit: QuantumCircuit, programs: list[Program]) -> QuantumCircuit:
    """Return a circuit with the same registers, and one placeholder in place of all its gates."""
    marked = circuit.copy_empty_like()
    marked.global_phase = 0
    _append_programs(marked, programs, marked.qubits)
    return marked


def programs_in(marked: QuantumCircuit) -> Iterator[Program]:
    """Yield the programs of all placeholders, also of those in control flow."""
    for item in marked.data:
        if has_blocks(item):
            for block in item.operation.blocks:
                yield from programs_in(block)
        elif _is_placeholder(item):
            yield from item.operation.programs


def _is_placeholder(item: CircuitInstruction) -> bool:
    return not item.is_standard_gate() and isinstance(item.operation, _Placeholder)


def _append_programs(
    circuit: QuantumCircuit, programs: list[Program], qubits: Collection[Qubit]
) -> None:
    append_unchecked(circuit, [CircuitInstruction(_Placeholder(len(qubits), programs), qubits)])


def _matrix(item: CircuitInstruction) -> Array:
    if item.is_parameterized():
        raise ValueError(f"{item.name!r} has unbound parameters, but a QROM holds numbers.")
    return np.array(item.matrix, complex, order="C")


def _opened(item: CircuitInstruction) -> QuantumCircuit:
    """Return an operation's definition, or else what Qiskit synthesises for it."""
    if (definition := getattr(item.operation, "definition", None)) is not None:
        return definition
    if isinstance(item.operation, Instruction):
        raise ValueError(f"Cannot lower {item.name!r}: it has no definition.")
    unroll = HighLevelSynthesis(basis_gates=[*STANDARD_GATES, "mcx"], qubits_initially_zero=False)
    return unroll(circuit_of(item.operation))


def _expanded(marked: QuantumCircuit, machine: Machine) -> QuantumCircuit:
    """Return a circuit with the machine's registers added, and its placeholders run on them."""
    result = marked.copy_empty_like()
    for register in (*machine.qregs, *machine.cregs):
        result.add_register(register)
    qubits, clbits = result.qubits[marked.num_qubits :], result.clbits[marked.num_clbits :]
    for item in marked.data:
        operation = item.operation
        if isinstance(operation, _Placeholder):
            for program in operation.programs:
                out, phase = machine.run(program, item.qubits)
                append_unchecked(result, out.instructions)
                result.global_phase += phase
            continue
        if has_blocks(item):
            operation = operation.replace_blocks(_expanded(b, machine) for b in operation.blocks)
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            operation = type(operation)(
                len(item.qubits) + len(qubits), len(item.clbits) + len(clbits)
            )
        else:
            append_unchecked(result, [item])
            continue
        result.append(operation, [*item.qubits, *qubits], [*item.clbits, *clbits], copy=False)
    return result
