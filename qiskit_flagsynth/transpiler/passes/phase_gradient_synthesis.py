"""The pass that lowers a whole circuit onto one phase gradient register."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import BreakLoopOp, CircuitInstruction, ContinueLoopOp
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_flagsynth.bridge.instructions import append_unchecked, has_blocks
from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.phase_gradient import multiplexer_programs
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.rotation import RotationsGate
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.phase_gradient.costs import Shape, Workload
from qiskit_flagsynth.phase_gradient.machine import Machine
from qiskit_flagsynth.phase_gradient.plans import (
    MAX_OPERATIONS,
    Planner,
)
from qiskit_flagsynth.phase_gradient.program import (
    Lookup,
    Program,
    Word,
    workload_of,
)
from qiskit_flagsynth.transpiler.matching.matcher import GateMatcher


class PhaseGradientSynthesis(TransformationPass):
    """Lower unitaries, multiplexers, multiplexed rotations and flags, and diagonals.

    They are found wherever `FlagSynthesis` finds them, and all share one ``gradient`` register and
    one ``work`` register, which are added after the circuit's own. Isometries, state preparations
    and standard gates stay as they are.

    The arguments are those of `synth_phase_gradient`. ``rows`` is for the largest lookups.
    """

    def __init__(
        self,
        bits: int,
        *,
        rows: int | None = None,
        uncompute: str = "measure",
        prepare_gradient: bool = True,
        atol: float = DEFAULT_ATOL,
        max_gates: int = MAX_OPERATIONS,
    ) -> None:
        super().__init__()
        self._planner, self._prepare = Planner(bits, rows, uncompute, max_gates), prepare_gradient
        self._matcher = GateMatcher(Options(atol=atol), preparations=False)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit, or the same one if there is nothing to lower."""
        circuit = self._matcher.match(dag_to_circuit(dag, copy_operations=False))
        if circuit is None:
            return dag
        workload = Workload(Counter(), Counter())
        for gate in _gates(circuit):
            shapes = _shapes(gate)
            workload.lookups.update(shapes)
            workload.corrections[max(shape.address_bits for shape in shapes)] += 1
        self._planner.check_size(workload)
        programs = [self._programs(gate) for gate in _gates(circuit)]
        flat = list(itertools.chain(*programs))
        names = [register.name for register in (*circuit.qregs, *circuit.cregs)]
        machine = Machine(self._planner.plan(workload_of(flat)), flat, names)
        state = machine.gradient_preparation(self._prepare)
        result = _lowered(circuit, machine, iter(programs))
        result.compose(state, machine.gradient, front=True, inplace=True)
        result.compose(state.inverse(), machine.gradient, inplace=True)
        return circuit_to_dag(result, copy_operations=False)

    def _programs(self, gate: FlagGate) -> list[Program]:
        form = gate._multiplexed()
        if form is None or _as_rotations(gate):
            return [_rotations_program(gate)]
        return multiplexer_programs(form.blocks.copy(), form.qubits, self._planner)


def _gates(circuit: QuantumCircuit) -> Iterator[FlagGate]:
    for instruction in circuit.data:
        if has_blocks(instruction):
            for block in instruction.operation.blocks:
                yield from _gates(block)
        elif _is_lowered(instruction):
            yield instruction.operation


def _is_lowered(instruction: CircuitInstruction) -> bool:
    gate = instruction.operation
    if isinstance(gate, FlagGate) and gate.is_parameterized():
        raise ValueError(f"{gate.name!r} has unbound parameters, but a QROM holds numbers.")
    return isinstance(gate, FlagGate) and gate._multiplexed() is not None


def _shapes(gate: FlagGate) -> Counter[Shape]:
    """Return the shapes of a gate's lookups, before any heavy work."""
    form = gate._multiplexed()
    if form is None or _as_rotations(gate):
        return Counter(lookup.shape for lookup in _rotations_program(gate).lookups)
    flags = Counter({Shape(gate.num_qubits - 1, 2): form.blocks.shape[1] - 1})
    return flags + Counter([Shape(gate.num_qubits, 1, wide=1)])


def _as_rotations(gate: FlagGate) -> bool:
    return isinstance(getattr(gate, "base_gate", gate), RotationsGate)


def _rotations_program(gate: Any) -> Program:
    """Return the one lookup of multiplexed rotations, which may have more controls."""
    base, count = getattr(gate, "base_gate", gate), getattr(gate, "num_ctrl_qubits", 0)
    chosen, target = np.arange(1 << count) == getattr(gate, "ctrl_state", 0), count + base._target
    words = [
        Word((angles[:, None] * chosen).ravel(), axis, target) for axis, angles in base._layers()
    ]
    return Program([Lookup(others([target], gate.num_qubits), words)])


def _lowered(
    circuit: QuantumCircuit, machine: Machine, programs: Iterator[list[Program]]
) -> QuantumCircuit:
    """Return a circuit with the machine's registers added, and its matched gates run on them."""
    result = circuit.copy_empty_like()
    for register in (*machine.qregs, *machine.cregs):
        result.add_register(register)
    qubits, clbits = result.qubits[circuit.num_qubits :], result.clbits[circuit.num_clbits :]
    for item in circuit.data:
        operation = item.operation
        if _is_lowered(item):
            for program in next(programs):
                out, phase = machine.run(program, item.qubits)
                append_unchecked(result, out.instructions)
                result.global_phase += phase
            continue
        if has_blocks(item):
            operation = operation.replace_blocks(
                _lowered(b, machine, programs) for b in operation.blocks
            )
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            operation = type(operation)(
                len(item.qubits) + len(qubits), len(item.clbits) + len(clbits)
            )
        else:
            append_unchecked(result, [item])
            continue
        result.append(operation, [*item.qubits, *qubits], [*item.clbits, *clbits], copy=False)
    return result
