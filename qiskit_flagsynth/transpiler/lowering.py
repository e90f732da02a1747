"""Replacing the matrices and our gates of a whole DAG at once."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from qiskit_flagsynth.bridge.circuits import extend_dag
from qiskit_flagsynth.bridge.internals import append_node, has_blocks
from qiskit_flagsynth.bridge.numerics import numerics
from qiskit_flagsynth.decompositions.structure.factors import reorder
from qiskit_flagsynth.decompositions.structure.search import generic_pair
from qiskit_flagsynth.inputs.arrays import is_small_and_exact, unitary_matrix
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.clifford_t import as_named_gates, fewest_t_gates
from qiskit_flagsynth.jobs.tiny_angles import avoid_tiny_angles
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.transpiler.choice import Choice, Chooser
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.pairs import as_matrices
from qiskit_flagsynth.transpiler.recognition import Recognised

# Results are forgotten once they hold this many gates, which is about 40 MB.
_REMEMBERED_GATES = 1 << 20
# Leaves get a qubit smaller if the matrices that could have them hold more entries than this.
_EFFORT = {5: 2 * 4**6, 4: 2 * 4**8}
# Up to so many qubits, a preparation's definition is often as cheap as can be.
_SMALL = 4


class Lowering:
    """Synthesis for one device. A repeated matrix is synthesised once.

    Args:
        options: The options of the pass.
        device: What the circuits are for.
        native: Write the device's own one-qubit gates, which spares Qiskit most of its translation.
        relabels: Qiskit will replace swaps by relabelling qubits.
        t_error: Take the fewest T gates at about this error, in place of the fewest CX gates.
    """

    def __init__(
        self,
        options: Options,
        device: Device,
        native: bool = False,
        relabels: bool = False,
        t_error: float | None = None,
    ) -> None:
        self._given = self._options = options
        self._device, self._native, self._relabels = device, native, relabels
        self._rebase = device.rebase if native and t_error is None else None
        self._as_matrices = native and not (device.counts_in_cx or device.counts_in_t)
        self._kept: Collection[str] = ()
        self._t_error = t_error
        self._lenient = options.atol >= Options.atol and options.max_qubits >= 3
        self._forget()

    def _forget(self) -> None:
        self._chooser = Chooser(self._device, self._relabels)
        self._known: dict[Any, Choice] = {}
        self._gates = 0

    def run(self, dag: DAGCircuit, least: int, own: bool, kept: Collection[str] = ()) -> DAGCircuit:
        """Lower each unitary on at ``least`` so many qubits, and our ``own`` gates if asked.

        Operations whose names are ``kept`` stay as they are.
        """
        self._kept = kept
        widths = [
            node.num_qubits for node in dag.op_nodes() if node.name in ("unitary", "flag_unitary")
        ]
        expect_work(sum(4**width for width in widths if least <= width <= self._given.max_qubits))
        if (
            not own
            and max(widths, default=0) < least
            and dag.count_ops(recurse=False).keys().isdisjoint(CONTROL_FLOW_OP_NAMES)
        ):
            return dag
        self._options = self._budgeted(dag, widths)
        try:
            with numerics(0):
                return self._lowered(dag, least, own)
        finally:
            self._options = self._given
            self._forget()

    def _budgeted(self, dag: DAGCircuit, widths: list[int]) -> Options:
        """Return the options with leaves small enough for all the distinct matrices together."""
        options = self._given
        if (
            options.method != "auto"
            or options.block_qubits
            or sum(4**w for w in widths if w > 3) <= _EFFORT[5]
        ):
            return options
        nodes = (
            node for node in dag.named_nodes("unitary", "flag_unitary") if 3 < node.num_qubits < 9
        )
        distinct = {
            _key(np.ascontiguousarray(node.op.to_matrix())): node.num_qubits for node in nodes
        }
        leaves = [
            leaf - 1
            for leaf, most in _EFFORT.items()
            if sum(4**w for w in distinct.values() if w >= leaf) > most
        ]
        return replace(options, block_qubits=min(leaves, default=None))

    def _lowered(self, dag: DAGCircuit, least: int, own: bool) -> DAGCircuit:
        result, waiting = dag.copy_empty_like(), Gates()
        index, changed = {qubit: place for place, qubit in enumerate(dag.qubits)}, False
        for node in dag.topological_op_nodes():
            choice = None
            if not node.is_standard_gate() and node.name not in self._kept:
                places = [index[qubit] for qubit in node.qargs]
                choice = self._choice(node, places, least, own)
            symbolic = choice is not None and choice.gates.table.dtype == object
            if changed and (choice is None or symbolic or self._as_matrices):
                extend_dag(result, waiting)
                waiting, changed = Gates(), False
            if choice is None:
                self._keep(result, node, least, own)
                continue
            if self._as_matrices and least > 2 and len(places) > 1 and not symbolic:
                blocks = as_matrices(choice.gates, len(places), self._device.mirrors)
                result.compose(blocks, list(node.qargs))
            else:
                waiting.extend(choice.gates, places)
                changed = True
            if symbolic or choice.swaps:
                extend_dag(result, waiting)
                waiting, changed = Gates(), False
            for pair in choice.swaps:
                result.apply_operation_back(SwapGate(), [node.qargs[qubit] for qubit in pair])
        extend_dag(result, waiting)
        return result

    def _keep(self, result: DAGCircuit, node: DAGOpNode, least: int, own: bool) -> None:
        if has_blocks(node):
            dags = (self._lowered(circuit_to_dag(block), least, own) for block in node.op.blocks)
            operation = node.op.replace_blocks([dag_to_circuit(dag) for dag in dags])
            result.apply_operation_back(operation, node.qargs, node.cargs, check=False)
        elif own and not node.is_standard_gate() and self._is_qiskits(node.op, least):
            result.apply_operation_back(
                UnitaryGate(node.op.to_matrix(), check_input=False), node.qargs
            )
        else:
            append_node(result, node)

    def _is_qiskits(self, gate: Any, least: int) -> bool:
        """Tell whether a small gate of ours is better handed on as a matrix."""
        if not isinstance(gate, FlagGate) or gate.num_qubits >= least or gate.is_parameterized():
            return False
        wanted = isinstance(gate._forwards()[0], Recognised) or not self._device.counts_in_cx
        return wanted and not self._as_matrices and gate._multiplexed() is not None

    def _choice(self, node: DAGOpNode, places: list[int], least: int, own: bool) -> Choice | None:
        if node.name == "unitary" and isinstance(node.op, UnitaryGate):
            return (
                self.of_matrix(node.op.params[0], places) if len(places) >= max(least, 1) else None
            )
        if not own or not isinstance(node.op, FlagGate) or self._is_qiskits(node.op, least):
            return None
        if (
            len(places) == 2
            and least > 2
            and self._device.laid_out
            and isinstance(node.op, FlagUnitaryGate)
        ):
            return None  # The router does best with the block still in one piece.
        return self.of_gate(node.op, places)

    def of_matrix(self, unitary: Any, places: list[int]) -> Choice:
        """Return the circuit for a matrix on these qubits of a circuit."""
        exact = self._lenient and is_small_and_exact(unitary)
        matrix = unitary.copy() if exact else unitary_matrix(unitary, self._options)
        if (
            len(matrix) == 4
            and self._t_error is None
            and (gates := generic_pair(matrix)) is not None
        ):
            return self._finished(Choice(gates))
        return self._of_unitary(matrix, places, self._options)

    def of_gate(self, gate: FlagGate, places: list[int]) -> Choice:
        """Return the circuit for one of our gates on these qubits of a circuit."""
        options, (forwards, backwards) = gate._options.under(self._options), gate._forwards()
        if isinstance(gate, FlagUnitaryGate):
            return self._of_unitary(gate._matrix.copy(), places, options)
        # A gate and its inverse share one choice, and so always undo each other.
        key = forwards._fingerprint(), options
        plain = self._remembered(key, lambda: self._of_forwards(forwards, options))
        return self._finished(plain.inverse() if backwards else plain)

    def _of_forwards(self, gate: FlagGate, options: Options) -> Choice:
        qubits, symbolic = gate.num_qubits, gate.is_parameterized()
        best = self._best(gate._decompose, qubits, options, gate._promised, symbolic)
        is_free = options.method == "auto" and not (options.line or self._device.laid_out)
        if gate._fresh == [] or qubits > _SMALL or not is_free or self._t_error is not None:
            return best
        # With no flags it gets its definition, and a tie keeps what Qiskit's peepholes find there.
        defined = Choice(gate._decompose(gate._options))
        return min(defined, best, key=lambda choice: choice.gates.cost)

    def _of_unitary(self, matrix: Array, places: list[int], options: Options) -> Choice:
        # On a device every line follows the circuit's order of qubits, so that the lines agree.
        lined = (
            self._device.routed
            and len(places) > 2
            and options.method == "auto"
            and not options.line
        )
        order = np.argsort(places).tolist() if lined else []

        def build(chosen: Options) -> Gates:
            if order and chosen.line:
                return avoid_tiny_angles(
                    np.ascontiguousarray(reorder(matrix, order, order)), chosen
                ).on(order)
            return avoid_tiny_angles(matrix, chosen)

        key = _key(matrix), options is self._options or options, *order
        return self._remembered(
            key, lambda: self._finished(self._best(build, len(places), options, lambda: matrix))
        )

    def _best(
        self,
        build: Callable[[Options], Gates],
        qubits: int,
        options: Options,
        columns: Callable[[], Array | None],
        symbolic: bool = False,
    ) -> Choice:
        if self._t_error is None or symbolic:
            return self._chooser.best(build, qubits, options)
        lined = self._device.routed and options.method == "auto" and not options.pinned

        def built(chosen: Options) -> Gates:
            return build(
                replace(chosen, connectivity="line")
                if lined and chosen.method == "auto"
                else chosen
            )

        gates = fewest_t_gates(built, qubits, columns(), options, self._t_error)
        return Choice(as_named_gates(gates, qubits) or gates)

    def _finished(self, choice: Choice) -> Choice:
        if self._rebase is None or choice.gates.table.dtype == object:
            return choice
        table, phase = self._rebase(choice.gates.table)
        return Choice(Gates(table, choice.gates.phase + phase), choice.swaps)

    def _remembered(self, key: Any, make: Callable[[], Choice]) -> Choice:
        if key not in self._known:
            if self._gates > _REMEMBERED_GATES:
                self._known, self._gates = {}, 0
            self._known[key] = make()
            self._gates += len(self._known[key].gates.table)
        return self._known[key]


def _key(matrix: Array) -> bytes:
    return matrix.tobytes() if len(matrix) <= 8 else hashlib.blake2b(matrix.data).digest()
