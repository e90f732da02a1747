"""Qiskit's gates as circuits for the search."""

import functools
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, ParameterExpression
from qiskit.circuit.library import CSwapGate, UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.fitting.ansatz import CZ, ISWAP, RZZ, Entangler
from qiskit_flagsynth.fitting.bricks import BrickCircuit
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.runtime.arrays import unitary_matrix
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_unitary
from qiskit_flagsynth.synthesis.resynthesis.rebuilt_blocks import with_merged_pairs
from qiskit_flagsynth.synthesis.resynthesis.weyl import TO_Z
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

#: For each rotation about a product of Paulis, the gates that turn it into an RZZ.
ROTATIONS = {f"r{a}{b}": (TO_Z[a], TO_Z[b]) for a, b in ("zz", "xx", "yy", "zx")}


class Item(NamedTuple):
    """A bound standard gate. One on a single qubit, or on none, is given by its matrix."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[float, ...] = ()
    matrix: Array | None = None


@dataclass(frozen=True)
class Reader:
    """Opens instructions into standard gates."""

    #: The most qubits of a matrix or of a library gate that is opened. With 0, only standard gates
    #: are read.
    max_qubits: int
    options: Options
    #: The names of gates that are not opened.
    kept: Collection[str] = ()

    def items(self, instruction: CircuitInstruction, qubits: Sequence[int]) -> list[Item] | None:
        """Return the gates of an instruction, or None if it has to stay as it is."""
        if instruction.is_standard_gate():
            if instruction.is_parameterized():
                return None
            if len(qubits) <= 1:
                return [Item(instruction.name, tuple(qubits), (), instruction.matrix)]
            if instruction.name != "cswap":  # That one is opened to show its Toffoli gate.
                return [
                    Item(instruction.name, tuple(qubits), tuple(map(float, instruction.params)))
                ]
        elif not self.max_qubits or instruction.clbits or instruction.name in self.kept:
            return None
        definition = self._definition(instruction.operation)
        if definition is None or definition.num_parameters or definition.num_vars:
            return None
        phase = np.exp([[1j * float(definition.global_phase)]])
        items = [Item("global_phase", (), (), phase)]
        for inner in definition.data:
            opened = self.items(inner, [qubits[definition.find_bit(q).index] for q in inner.qubits])
            if opened is None:
                return None
            items += opened
        return items

    def _definition(self, operation: Any) -> QuantumCircuit | None:
        if not isinstance(operation, Instruction):
            return None
        if any(
            isinstance(value, ParameterExpression) and value.parameters
            for value in operation.params
        ):
            return None
        # Qiskit's high-level synthesis has better circuits for these than their definitions.
        is_library = operation.base_class.__module__.startswith("qiskit.circuit.library")
        is_wide = operation.num_qubits > self.max_qubits and not isinstance(operation, CSwapGate)
        if is_wide and (is_library or isinstance(operation, FlagGate)):
            return None
        try:
            if isinstance(operation, UnitaryGate):
                matrix = unitary_matrix(operation.to_matrix(), self.options)
                return to_circuit(decompose_unitary(matrix, self.options), operation.num_qubits)
            return operation.definition
        except (QiskitError, ValueError):
            return None


def as_bricks(items: Iterable[Item], qubits: int, entangler: Entangler) -> BrickCircuit:
    """Return the circuit of some gates. With `ISWAP`, the only two-qubit gate is ``iswap``."""
    circuit = BrickCircuit.empty(qubits, entangler)
    for name, wires, params, matrix in items:
        if matrix is None:
            circuit.extend(template(name, params, entangler), wires)
        elif wires:
            circuit.gate(wires[0], matrix)
        else:
            circuit.phase += float(np.angle(matrix[0, 0]))
    return circuit


@functools.lru_cache(1024)
def template(name: str, params: tuple[float, ...], entangler: Entangler) -> BrickCircuit:
    """Return the circuit of a standard gate on several qubits, which the caller must not change."""
    gate = STANDARD_GATES[name].base_class(*params)
    circuit = BrickCircuit.empty(gate.num_qubits, entangler)
    if entangler == ISWAP:
        for qubit in range(2):
            circuit.gate(qubit, np.diag([1, 1j]))
        circuit.entangle(0, 1)
    elif name in ROTATIONS or name in ("cx", "cz"):
        bases = ROTATIONS.get(name, ROTATIONS["rzx" if name == "cx" else "rzz"])
        for qubit, basis in enumerate(bases):
            circuit.gate(qubit, basis)
        _append_rzz(circuit, params[0]) if params else _append_cz(circuit)
        for qubit, basis in enumerate(bases):
            circuit.gate(qubit, adjoint(basis))
    else:
        definition, reader = gate.definition, Reader(0, Options())
        items = [
            item
            for inner in definition.data
            for item in reader.items(inner, [definition.find_bit(q).index for q in inner.qubits])
            or ()
        ]
        circuit = as_bricks(items, gate.num_qubits, entangler)
        circuit.phase += float(definition.global_phase)
        if entangler == CZ and gate.num_qubits == 2 and not params:
            return with_merged_pairs(circuit)
    return circuit


def z_rotation(angle: float) -> Array:
    """Return the matrix of an RZ."""
    return np.diag(np.exp([-0.5j * angle, 0.5j * angle]))


def _append_cz(circuit: BrickCircuit) -> None:
    circuit.entangle(0, 1, -math.pi / 2 * (circuit.entangler == RZZ))
    if circuit.entangler == RZZ:
        for qubit in range(2):
            circuit.gate(qubit, z_rotation(math.pi / 2))
        circuit.phase += math.pi / 4


def _append_rzz(circuit: BrickCircuit, angle: float) -> None:
    if circuit.entangler == RZZ:
        circuit.entangle(0, 1, angle)
    elif abs(math.cos(angle)) <= EXACT:  # A CZ, between the phases that the RZZ gives each qubit.
        circuit.entangle(0, 1)
        for qubit in range(2):
            circuit.gate(qubit, np.diag([1, np.exp(1j * angle)]))
        circuit.phase -= angle / 2
    else:
        circuit.cx(0, 1)
        circuit.gate(1, z_rotation(angle))
        circuit.cx(0, 1)
