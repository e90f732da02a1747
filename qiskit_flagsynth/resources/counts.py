"""Counting the gates of a circuit."""

from collections import Counter
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit import ControlFlowOp, ForLoopOp
from qiskit.exceptions import QiskitError

from qiskit_flagsynth.circuit.instructions import append_unchecked, definition_of, has_blocks

_FIELDS = {
    **dict.fromkeys(["cx", "cy", "cz", "ecr"], ("cx", 1)),
    **dict.fromkeys(["rx", "ry", "rz", "p", "u1", "r"], ("rotations", 1)),
    "u2": ("rotations", 2),
    **dict.fromkeys(["u", "u3"], ("rotations", 3)),
    **dict.fromkeys(["ccx", "ccz", "cswap"], ("toffoli", 1)),
    **dict.fromkeys(["t", "tdg"], ("t", 1)),
    **dict.fromkeys(["id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg"], ("free", 1)),
    **dict.fromkeys(["measure", "reset", "barrier", "delay", "store", "global_phase"], ("free", 1)),
    **dict.fromkeys(["break_loop", "continue_loop"], ("free", 1)),
}


@dataclass(frozen=True)
class Resources:
    """What a circuit costs. An estimate has None where the count depends on the angles.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import count_resources, synth_unitary
        >>> resources = count_resources(synth_unitary(random_unitary(4, seed=0)))
        >>> resources.cx, resources.rotations
        (3, 15)
    """

    #: All qubits, work qubits included.
    qubits: int
    #: CX gates, and the gates equal to one up to one-qubit Cliffords: CY, CZ and ECR.
    cx: int | None
    #: One-qubit rotations by any angle. A ``u`` gate is three.
    rotations: int
    #: ``ccx``, ``ccz`` and ``cswap`` gates, which are not counted again as CX or T gates.
    toffoli: int
    #: T gates and their inverses.
    t: int
    #: The depth as Qiskit counts it, with other gates expanded.
    depth: int | None


def count_resources(circuit: QuantumCircuit) -> Resources:
    """Count a circuit's gates, expanding any that `Resources` does not name.

    Annotated operations, Cliffords and permutations are counted as Qiskit synthesises them.
    Every branch of a condition is counted once, and a ``for`` loop once for each turn.

    Args:
        circuit: Any circuit. It need not be transpiled.

    Raises:
        TypeError: If ``circuit`` is not a circuit.
        ValueError: If an operation has no definition to expand.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_flagsynth import count_resources
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.swap(0, 1)
        >>> _ = circuit.ccx(0, 1, 2)
        >>> count_resources(circuit)
        Resources(qubits=3, cx=3, rotations=0, toffoli=1, t=0, depth=4)
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    flat = _expanded(circuit)
    total = _counts(flat)
    counts = {field: total[field] for field in ("cx", "rotations", "toffoli", "t")}
    return Resources(circuit.num_qubits, depth=flat.depth(), **counts)


def _expanded(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.count_ops().keys() <= _FIELDS.keys():
        return circuit
    flat = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name in _FIELDS or has_blocks(instruction):
            append_unchecked(flat, [instruction])
            continue
        message = f"Cannot count {instruction.name!r}: it has no definition. Transpile first."
        try:
            definition = definition_of(instruction.operation)
        except QiskitError as error:
            raise ValueError(message) from error
        if definition is None:
            raise ValueError(message)
        flat.compose(_expanded(definition), instruction.qubits, instruction.clbits, inplace=True)
    return flat


def _counts(flat: QuantumCircuit) -> Counter[str]:
    total: Counter[str] = Counter()
    names = flat.count_ops()
    for name in names.keys() & _FIELDS.keys():
        field, weight = _FIELDS[name]
        total[field] += weight * names[name]
    for instruction in flat.data if names.keys() - _FIELDS.keys() else ():
        if has_blocks(instruction):
            operation: ControlFlowOp = instruction.operation
            turns = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            for block in operation.blocks:
                total.update({field: turns * n for field, n in _counts(_expanded(block)).items()})
    return total
