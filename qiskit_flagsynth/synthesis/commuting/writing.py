"""Writing steps onto physical qubits, with each swap merged into the gate that shares its link."""

import functools
import math
from collections import deque
from collections.abc import Iterable, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_flagsynth.circuit.conversion import instruction_maker
from qiskit_flagsynth.circuit.instructions import append_unchecked
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.commuting.reading import StepCircuit
from qiskit_flagsynth.synthesis.commuting.steps import (
    Angle,
    Step,
    add,
    group_numbers,
    is_multiple,
    is_zero,
    total,
)
from qiskit_flagsynth.synthesis.commuting.swaps import NO_GATE

_QUARTER = math.pi / 2
_maker = functools.cache(instruction_maker)

# The rotation of both qubits that turns these terms into ZZ, or into XX and ZZ.
_BASIS_CHANGES = {"X": "ry", "Y": "rx", "XY": "rx", "YZ": "rz"}


class StepWriter:
    """Collects gates on physical qubits, and follows the qubits of the steps as they move.

    Args:
        layout: The physical qubit on which each qubit of the steps starts.
        num_qubits: The number of physical qubits.
        has_rzz: Whether the device runs an RZZ of any angle as one gate.
    """

    def __init__(self, layout: Iterable[int], num_qubits: int, has_rzz: bool) -> None:
        self.layout = [int(place) for place in layout]
        #: Where each qubit of the steps is now, and after them each unused physical qubit's state.
        self.position = self.layout + sorted(set(range(num_qubits)).difference(self.layout))
        #: The terms of the global phase.
        self.phases: list[Angle] = []
        self._start = self.position.copy()
        self._holder = {place: qubit for qubit, place in enumerate(self.position)}
        self._has_rzz = has_rzz
        self._written: list[Step] = []

    def circuit(self, original: QuantumCircuit, program: StepCircuit) -> QuantumCircuit:
        """Return what was written, with the classical bits and variables of ``original``."""
        circuit = original.copy_empty_like()
        circuit.add_bits([Qubit() for _ in range(len(self.position) - circuit.num_qubits)])
        circuit.global_phase = total(program.phases + self.phases)
        bits = list(circuit.qubits)

        def instruction(step: Step) -> CircuitInstruction:
            qubits = tuple(bits[place] for place in step.qubits)
            if step.operation is None:
                return _maker(step.name)(qubits, step.params)
            return CircuitInstruction(step.operation, qubits, step.clbits)

        append_unchecked(circuit, map(instruction, self._written))
        return circuit

    def permutation(self, program: StepCircuit) -> list[int]:
        """Return for each physical qubit the one on which its state ends."""
        outputs = [*program.outputs, *range(len(program.outputs), len(self.position))]
        ends = dict(zip(self._start, outputs, strict=True))
        return [self.position[ends[place]] for place in range(len(ends))]

    def gate(self, name: str, *places: int) -> None:
        """Write a standard gate that has no angle."""
        self._written.append(Step(name, places))

    def rotation(self, name: str, angle: Angle, *places: int) -> None:
        """Write a standard gate that has one angle, unless that is 0."""
        if not is_zero(angle):
            self._written.append(Step(name, places, [angle]))

    def moved(self, qubits: Sequence[int], places: Sequence[int]) -> None:
        """Note that the gates just written have taken some qubits to each other's places."""
        for qubit, place in zip(qubits, places, strict=True):
            self.position[qubit], self._holder[place] = place, qubit

    def swap(self, first: int, second: int, step: Step | None = None) -> None:
        """Swap two physical qubits, after running a step on them if one is given."""
        if step is not None and step.is_interaction:
            self._interaction_and_swap(step, first, second)
        elif step is not None and (step.name, step.operation) == ("cx", None):
            control, target = (self.position[qubit] for qubit in step.qubits)
            self._cx_and_swap(control, target)
        else:
            if step is not None:
                self.step(step)
            self.gate("cx", first, second)
            self._cx_and_swap(first, second)
        self.moved([self._holder[first], self._holder[second]], [second, first])

    def step(self, step: Step) -> None:
        """Write a step where its qubits are."""
        places = tuple(self.position[qubit] for qubit in step.qubits)
        if step.is_interaction:
            self._interaction(step, *places)
        else:
            self._written.append(Step(step.name, places, step.params, step.operation, step.clbits))

    def steps(self, steps: Sequence[Step], moves: Iterable[Sequence[int]], links: Array) -> None:
        """Write steps, with their link gates as in a table of moves, and the rest just in time."""
        groups = group_numbers(steps, len(self.layout))
        link_gates, fences = [], deque[int]()
        local = [deque[int]() for _ in self.layout]
        for index, step in enumerate(steps):
            if step.is_link_gate:
                link_gates.append(index)
            else:
                (fences if step.is_fence else local[step.qubits[0]]).append(index)

        def write_all_before(end: int) -> None:
            due = []
            for queue in (*local, fences):
                while queue and queue[0] < end:
                    due.append(queue.popleft())
            for index in sorted(due):
                self.step(steps[index])

        for gate, link, swaps in moves:
            first, second = links[link].tolist()
            if gate == NO_GATE:
                self.swap(first, second)
                continue
            index = link_gates[gate]
            while fences and fences[0] < index:
                write_all_before(fences[0] + 1)
            if steps[index].is_fence:
                write_all_before(index)
            for qubit, group in zip(steps[index].qubits, groups[index], strict=False):
                while local[qubit] and groups[local[qubit][0]][0] <= group:
                    self.step(steps[local[qubit].popleft()])
            if swaps:
                self.swap(first, second, steps[index])
            else:
                self.step(steps[index])
        write_all_before(len(steps))

    def _cx_and_swap(self, control: int, target: int) -> None:
        self.gate("cx", target, control)
        self.gate("cx", control, target)

    def _on_both(self, name: str | None, angle: Angle, first: int, second: int) -> None:
        if name is not None:
            self.rotation(name, angle, first)
            self.rotation(name, angle, second)

    def _interaction(self, step: Step, first: int, second: int) -> None:
        terms = [(p, a) for p, a in zip("XYZ", step.params, strict=True) if not is_zero(a)]
        if self._has_rzz or len(terms) == 1:
            for pauli, angle in terms:
                self._one_term(pauli, angle, first, second, swap=False)
        elif len(terms) == 2:
            change = _BASIS_CHANGES.get(step.paulis)
            self._on_both(change, _QUARTER, first, second)
            self.gate("cx", first, second)
            self.rotation("rx", terms[0][1], first)
            self.rotation("rz", terms[1][1], second)
            self.gate("cx", first, second)
            self._on_both(change, -_QUARTER, first, second)
        else:
            # A swap is the interaction by three right angles, up to this phase.
            self.phases.append(math.pi / 4)
            self._three_cx([add(angle, _QUARTER) for angle in step.params], first, second)

    def _interaction_and_swap(self, step: Step, first: int, second: int) -> None:
        if len(paulis := step.paulis) == 1:
            self._one_term(paulis, step.params["XYZ".index(paulis)], first, second, swap=True)
        else:
            self._three_cx(step.params, first, second)

    def _one_term(self, pauli: str, angle: Angle, first: int, second: int, swap: bool) -> None:
        self._on_both(_BASIS_CHANGES.get(pauli), _QUARTER, first, second)
        if is_multiple(angle, _QUARTER):
            # RZZ(θ) is CP(−2θ) with RZ(θ) on both qubits, and that is a CZ or nothing.
            self.phases.append(angle / 2)
            self._on_both("rz", angle, first, second)
            if swap:
                self.gate("h", second)
                self._cx_and_swap(first, second)
                self.gate("h", first)
            elif not is_multiple(angle, math.pi):
                self.gate("cz", first, second)
        elif swap:
            self.gate("cx", first, second)
            self.rotation("rz", angle, second)
            self._cx_and_swap(first, second)
        else:
            self.rotation("rzz", angle, first, second)
        self._on_both(_BASIS_CHANGES.get(pauli), -_QUARTER, first, second)

    def _three_cx(self, angles: Sequence[Angle], first: int, second: int) -> None:
        """Write an interaction and a swap. Within the swap's three CX, each term is a rotation."""
        self.rotation("rz", _QUARTER, second)
        self.gate("cx", second, first)
        self.rotation("rz", angles[2], first)
        self.rotation("ry", angles[0], second)
        self.gate("cx", first, second)
        self.rotation("ry", -angles[1], second)
        self.gate("cx", second, first)
        self.rotation("rz", -_QUARTER, first)
