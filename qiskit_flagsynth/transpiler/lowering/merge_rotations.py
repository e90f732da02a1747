"""Merging the commuting rotations of a circuit of CX, CZ and one-qubit gates."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import RXGate, RYGate, RZGate

from qiskit_flagsynth.circuit.instructions import append_unchecked
from qiskit_flagsynth.circuit.rows import NAMES
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit import words
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.approximator import eighth_turn_count
from qiskit_flagsynth.linalg.tolerances import ROUNDING
from qiskit_flagsynth.synthesis.pauli.frame import X_AXIS, Y_AXIS, Z_AXIS, PauliFrame
from qiskit_flagsynth.synthesis.pauli.merging import RotationMerger
from qiskit_flagsynth.transpiler.lowering.basis import KINDS
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

_AXES = {"rx": X_AXIS, "ry": Y_AXIS, **dict.fromkeys(["rz", "p", "t", "tdg"], Z_AXIS)}
_ROTATIONS = (RXGate, RYGate, RZGate)
_FIXED_ANGLES = {"t": math.pi / 4, "tdg": -math.pi / 4}


def merge_rotations(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the same operator, with each rotation moved into a later one where it can be."""
    frame, merger = PauliFrame(range(circuit.num_qubits)), RotationMerger()
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    items = list(circuit.data)
    # The new angle of each rotation that changes.
    angles: dict[int, float] = {}
    for label, item in enumerate(items):
        qubits, name = [index[qubit] for qubit in item.qubits], item.name
        if name in ("cx", "cz"):
            frame.controlled(qubits[0], qubits[1], X_AXIS if name == "cx" else Z_AXIS)
        elif name in _AXES:
            axis, angle = _AXES[name], _angle(item)
            string = frame.images(qubits[0])[axis]
            if not _is_clifford(angle) and (earlier := merger.take_earlier(string)):
                angle += earlier[1]
                angles |= {earlier[0]: 0.0, label: angle}
            if _is_clifford(angle):
                frame.quarter_turns(qubits[0], axis, round(angle * 2 / math.pi))
            else:
                merger.rotation(string, angle, label)
        elif name in KINDS:
            frame.clifford(qubits[0], words.ROTATIONS[words.word_of([KINDS[name]])[0]])
        elif name != "id":
            for qubit in qubits:
                for string in frame.images(qubit)[::2]:
                    merger.block(string)
    if not angles:
        return circuit
    result, phases = circuit.copy_empty_like(), []
    for label, item in enumerate(items):
        if label not in angles:
            append_unchecked(result, [item])
            continue
        # A phase gate is an RZ times exp(i·angle/2).
        phases.append(0.0 if item.name in ("rx", "ry", "rz") else _angle(item) / 2)
        phases.append(_append_rotation(result, item.qubits[0], _AXES[item.name], angles[label]))
    result.global_phase += math.remainder(math.fsum(phases), math.tau)
    return result


def _angle(item: CircuitInstruction) -> float:
    return _FIXED_ANGLES.get(item.name) or float(item.params[0])


def _is_clifford(angle: float) -> bool:
    return abs(math.remainder(angle, math.pi / 2)) <= 8 * ROUNDING


def _append_rotation(circuit: QuantumCircuit, qubit: Qubit, axis: int, angle: float) -> float:
    """Append a rotation, as Clifford and T gates if they make it, and return the missing phase."""
    gate = _ROTATIONS[axis](angle)
    if (count := eighth_turn_count(angle, 0.0)) is None or not _is_clifford(2 * angle):
        append_unchecked(circuit, [CircuitInstruction(gate, (qubit,))])
        return 0.0
    onto_z = [words.CYCLES[(axis + 1) % 3]]
    kinds = words.to_gates(onto_z + words.eighth_turns(count) + words.inverse(onto_z))
    append_unchecked(
        circuit, [CircuitInstruction(STANDARD_GATES[NAMES[k]], (qubit,)) for k in kinds]
    )
    return float(np.angle(np.vdot(words.product_of(kinds), gate.to_matrix())))
