"""Gates for multiplexed rotations and multiplexed flags. Their angles are their ``params``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.library.base import FlagGate, Multiplexed, controlled_name
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.synthesis.inputs import MAX_VECTOR_QUBITS, rotation_angles, within_limit
from qiskit_flagsynth.synthesis.multiplexer import rotation_axis, rotation_circuit
from qiskit_flagsynth.synthesis.options import Options

_PAULIS = {axis: Pauli(axis.upper()).to_matrix() for axis in "xyz"}


class RotationsGate(FlagGate):
    """Rotations of one qubit about each axis in turn, multiplexed by all the other qubits.

    Inverses and controlled versions are of the same form, so symbolic angles survive both.
    """

    def __init__(self, name: str, axes: str, angles: Sequence[Array], label: str | None) -> None:
        self._axes, self._target = axes, 0
        params = np.concatenate(angles).tolist()
        super().__init__(name, qubit_count(len(angles[0])) + 1, label, params=params)

    def _layers(self) -> list[tuple[str, Array]]:
        """Return each axis with its angles, in time order."""
        size = len(self.params) // len(self._axes)
        parts = (self.params[start : start + size] for start in range(0, len(self.params), size))
        angles = (rotation_angles(part, "angles", self.num_qubits) for part in parts)
        return list(zip(self._axes, angles, strict=True))

    def _data(self) -> Sequence[Any]:
        return [self._axes, self._target, self.params]

    def _multiplexed(self) -> Multiplexed:
        blocks = np.eye(2, dtype=complex)
        for axis, angles in self._layers():
            half = angles[:, None, None] / 2
            blocks = (np.cos(half) * np.eye(2) - 1j * np.sin(half) * _PAULIS[axis]) @ blocks
        return Multiplexed(blocks, [self._target, *others([self._target], self.num_qubits)])

    def _circuit(self, options: Options) -> QuantumCircuit:
        return rotation_circuit(self._layers(), self._target)

    def _changed(self, name: str, axes: str, angles: Array, label: str | None) -> RotationsGate:
        gate = self.copy(name)
        gate._axes, gate.num_qubits = axes, qubit_count(angles.shape[1]) + 1
        gate.params, gate.definition, gate.label = angles.ravel().tolist(), None, label
        return gate

    def _table(self) -> Array:
        return np.array(self.params, object).reshape(len(self._axes), -1)

    def _inverted(self) -> FlagGate:
        name = self.name
        if len(self._axes) > 1:
            name = name.removesuffix("_dg") if name.endswith("_dg") else f"{name}_dg"
        return self._changed(name, self._axes[::-1], -self._table()[::-1], None)

    def _controlled(self, count: int, state: int, label: str | None) -> FlagGate:
        qubits = self.num_qubits + count
        if count > 1:
            within_limit(
                qubits, MAX_VECTOR_QUBITS, "The controlled gate has {} qubits", "max_qubits"
            )
        angles = np.full((len(self._axes), 1 << (qubits - 1)), 0.0, object)
        angles[:, state :: 1 << count] = self._table()
        gate = self._changed(controlled_name(self.name, count, state), self._axes, angles, label)
        gate._target += count
        return gate


class MultiplexedRotationGate(RotationsGate):
    """``Operator(gate) = ⊕ᵢ R(angles[i])``, a rotation of qubit 0 that the other qubits select.

    It takes the place of ``UCRXGate``, ``UCRYGate`` and ``UCRZGate``. The arguments are those of
    `synth_multiplexed_rotation`, and a ``label`` for drawings.
    """

    def __init__(
        self,
        angles: Any,
        axis: str,
        *,
        label: str | None = None,
        max_qubits: int = MAX_VECTOR_QUBITS,
    ) -> None:
        axis = rotation_axis(axis)
        super().__init__(
            f"mux_r{axis}", axis, [rotation_angles(angles, "angles", max_qubits)], label
        )


class MultiplexedFlagGate(RotationsGate):
    """``Operator(gate) = ⊕ᵢ RY(y_angles[i]) · RZ(z_angles[i])``, on qubit 0.

    Args:
        z_angles: 2ᵏ real numbers or ``ParameterExpression`` objects, for the first rotation.
        y_angles: As many for the second rotation.
        label: A label for drawings.
        max_qubits: A larger gate is refused at once.
    """

    def __init__(
        self,
        z_angles: Any,
        y_angles: Any,
        *,
        label: str | None = None,
        max_qubits: int = MAX_VECTOR_QUBITS,
    ) -> None:
        z = rotation_angles(z_angles, "z_angles", max_qubits)
        y = rotation_angles(y_angles, "y_angles", max_qubits)
        if len(z) != len(y):
            raise ValueError(f"z_angles and y_angles differ in length: {len(z)} and {len(y)}.")
        super().__init__("mux_flag", "zy", [z, y], label)
