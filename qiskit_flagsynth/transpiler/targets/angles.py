"""Keeping the angles of gates within what a target allows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterExpression
from qiskit.transpiler import Target

from qiskit_flagsynth.circuit.instructions import append_unchecked, has_blocks
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

# For each rotation about a product of two Paulis, those Paulis, the first qubit's first.
_AXES = {"rzz": "zz", "rxx": "xx", "ryy": "yy", "rzx": "zx"}
# A target tells only whether it allows an angle, so its bounds are probed at these.
_PROBES = np.linspace(-2 * math.pi, 2 * math.pi, 257).tolist()
# An angle is split into at most this many gates.
_MAX_PIECES = 16


def limited_gates(target: Target | None) -> set[str]:
    """Return the standard gates that a target runs at only some angles."""
    if target is None:
        return set()
    has_bounds = getattr(target, "gate_has_angle_bounds", lambda _: False)
    return {
        name
        for name in STANDARD_GATES.keys() & target.operation_names
        if STANDARD_GATES[name].params
        and (has_bounds(name) or not _is_free(target.operation_from_name(name)))
    }


def _is_free(gate: Any) -> bool:
    return isinstance(gate, type) or any(isinstance(v, ParameterExpression) for v in gate.params)


def _allows(target: Target, name: str, angles: list[float]) -> bool:
    gate = target.operation_from_name(name)
    if _is_free(gate):
        return bool(target.supported_angle_bound(name, angles))
    return bool(np.allclose(angles, np.array(gate.params, float), rtol=0, atol=EXACT))


def _limited_items(circuit: QuantumCircuit, names: set[str]) -> Iterator[CircuitInstruction]:
    for item in circuit.data if names else ():
        if item.name in names:
            yield item
        elif has_blocks(item):
            for block in item.operation.blocks:
                yield from _limited_items(block, names)


def has_wrong_angles(circuit: QuantumCircuit, target: Target) -> bool:
    """Tell whether a bound gate has an angle that the target does not allow."""
    return not all(
        item.is_parameterized() or _allows(target, item.name, list(map(float, item.params)))
        for item in _limited_items(circuit, limited_gates(target))
    )


def unbound_limited_angles(circuit: QuantumCircuit, target: Target) -> set[str]:
    """Return the expressions whose values the user has to keep within the target's bounds."""
    items = _limited_items(circuit, limited_gates(target))
    return {str(item.params) for item in items if item.is_parameterized()}


def with_folded_angles(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Return a circuit whose two-qubit rotations keep to a target's bounds wherever they can.

    Pauli gates around a rotation negate its angle, or add π to it. If that is not enough, it is
    split into several rotations.
    """
    names = limited_gates(target) & _AXES.keys()
    result = circuit.copy_empty_like()
    for item in circuit.data:
        pieces = None
        if has_blocks(item):
            blocks = [with_folded_angles(block, target) for block in item.operation.blocks]
            item = item.replace(operation=item.operation.replace_blocks(blocks))
        elif item.name in names and not item.is_parameterized():
            pieces = _pieces(target, item.name, float(item.params[0]))
        if pieces is None:
            append_unchecked(result, [item])
        else:
            _append_pieces(result, item, pieces)
    return result


def _pieces(target: Target, name: str, angle: float) -> list[tuple[int, float]] | None:
    """Return signs and allowed angles that add up to an angle, modulo π."""

    def folded(value: float) -> tuple[int, float] | None:
        least = math.remainder(value, math.pi)
        options = ((s, s * least + turns * math.pi) for turns in (0, 1, -1, 2, -2) for s in (1, -1))
        return next((pair for pair in options if _allows(target, name, [pair[1]])), None)

    if _allows(target, name, [angle]):
        return None
    if abs(math.remainder(angle, math.pi)) <= EXACT:
        return []
    for count in range(1, _MAX_PIECES + 1):
        if piece := folded(math.remainder(angle, math.pi) / count):
            return [piece] * count
        for probe in _PROBES if count > 1 else ():
            if _allows(target, name, [probe]):
                for sign in (1, -1):
                    if rest := folded(angle - sign * (count - 1) * probe):
                        return [*[(sign, probe)] * (count - 1), rest]
    return None


def _append_pieces(
    circuit: QuantumCircuit, item: CircuitInstruction, pieces: list[tuple[int, float]]
) -> None:
    axes = _AXES[item.name]
    flip = circuit.z if axes[0] == "x" else circuit.x
    for sign, angle in pieces:
        if sign < 0:
            flip(item.qubits[0])
        getattr(circuit, item.name)(angle, *item.qubits)
        if sign < 0:
            flip(item.qubits[0])
    # A rotation by π about P is -i·P.
    turns = round((float(item.params[0]) - sum(s * angle for s, angle in pieces)) / math.pi)
    circuit.global_phase -= turns * math.pi / 2
    for axis, qubit in zip(axes, item.qubits, strict=True) if turns % 2 else ():
        getattr(circuit, axis)(qubit)
