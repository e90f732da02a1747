"""Gates for multiplexed rotations and multiplexed flags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Pauli

from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.inputs.arrays import MAX_VECTOR_QUBITS, rotation_angles
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.rotations import rotation_axis, rotation_circuit
from qiskit_flagsynth.library.base import (
    FlagGate,
    Multiplexed,
    check_control_size,
    controlled_name,
    frozen,
)
from qiskit_flagsynth.linalg.arrays import Array, qubit_count

_PAULIS = {axis: Pauli(axis.upper()).to_matrix() for axis in "xyz"}


class RotationsGate(FlagGate):
    """Rotations of one qubit about each axis in turn, multiplexed by all the other qubits.

    Inverses and controlled versions are of the same form, so symbolic angles survive both. Only
    those are in ``params``, which keeps drawings short.
    """

    def __init__(self, name: str, axes: str, angles: Sequence[Array], label: str | None) -> None:
        super().__init__(name, qubit_count(len(angles[0])) + 1, label)
        self._target = 0
        self._set_angles(axes, np.array(angles))

    def _set_angles(self, axes: str, table: Array) -> None:
        """Take one row of angles for each axis."""
        symbolic = np.zeros(table.shape, bool)
        if table.dtype == object:
            symbolic.flat[:] = [isinstance(angle, ParameterExpression) for angle in table.flat]
        self._axes, self._symbolic = axes, frozen(symbolic)
        self._numbers = frozen(np.where(symbolic, 0.0, table).astype(float))
        self.params = table[symbolic].tolist()

    def _table(self) -> Array:
        if not self.params:
            return self._numbers
        table = self._numbers.astype(object)
        table[self._symbolic] = self.params
        return table

    def _layers(self) -> list[tuple[str, Array]]:
        """Return each axis with its angles, in time order."""
        angles = (rotation_angles(row, "angles", self.num_qubits) for row in self._table())
        return list(zip(self._axes, angles, strict=True))

    def _data(self) -> Sequence[Any]:
        rows = (row.tolist() if row.dtype == object else row for _, row in self._layers())
        return [self._axes, self._target, *rows]

    def _multiplexed(self) -> Multiplexed:
        blocks = np.eye(2, dtype=complex)
        for axis, angles in self._layers():
            half = angles[:, None, None] / 2
            blocks = (np.cos(half) * np.eye(2) - 1j * np.sin(half) * _PAULIS[axis]) @ blocks
        return Multiplexed(blocks, [self._target, *others([self._target], self.num_qubits)])

    def _circuit(self, options: Options) -> QuantumCircuit:
        return rotation_circuit(self._layers(), self._target)

    def _changed(self, name: str, axes: str, table: Array, label: str | None) -> RotationsGate:
        gate = self.copy(name)
        gate._set_angles(axes, table)
        gate.num_qubits, gate.definition, gate.label = qubit_count(table.shape[1]) + 1, None, label
        return gate

    def _inverted(self) -> FlagGate:
        name = self.name
        if len(self._axes) > 1:
            name = name.removesuffix("_dg") if name.endswith("_dg") else f"{name}_dg"
        return self._changed(name, self._axes[::-1], -self._table()[::-1], None)

    def _controlled(self, count: int, state: int, label: str | None) -> FlagGate:
        old = self._table()
        check_control_size(old.size, count)
        table = np.zeros((len(old), old.shape[1] << count), old.dtype)
        table[:, state :: 1 << count] = old
        gate = self._changed(controlled_name(self.name, count, state), self._axes, table, label)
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

    @property
    def angles(self) -> Array:
        """One angle for each state of the selecting qubits."""
        return self._layers()[0][1]

    @property
    def axis(self) -> str:
        """The axis, in lower case."""
        return self._axes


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

    @property
    def z_angles(self) -> Array:
        """One RZ angle for each state of the selecting qubits."""
        return dict(self._layers())["z"]

    @property
    def y_angles(self) -> Array:
        """One RY angle for each state of the selecting qubits."""
        return dict(self._layers())["y"]
