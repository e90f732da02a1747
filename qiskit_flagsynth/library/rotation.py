"""Gates for multiplexed rotations and multiplexed flags."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Pauli

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.library.base import (
    FlagGate,
    Multiplexed,
    frozen,
)
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.arrays import MAX_VECTOR_QUBITS, rotation_angles
from qiskit_flagsynth.runtime.options import Options, RotationKeywords, takes_options
from qiskit_flagsynth.synthesis.matrices.rotations import (
    controlled_rotation_gates,
    rotation_axis,
    rotation_gates,
)
from qiskit_flagsynth.synthesis.structure.factors import others

_PAULIS = {axis: Pauli(axis.upper()).to_matrix() for axis in "xyz"}


def _simplest(angle: ParameterExpression) -> ParameterExpression:
    """Return the parameter itself if an expression is just one parameter."""
    lone = (symbol for symbol in angle.parameters if str(symbol) == str(angle))
    return next(lone, angle)


class RotationsGate(FlagGate):
    """Rotations of one qubit about each axis in turn, multiplexed by all the other qubits.

    Only symbolic angles are in ``params``, which keeps drawings short. The target is qubit 0,
    except in controlled gates that were pickled by version 0.1.
    """

    def __init__(
        self, name: str, axes: str, angles: Sequence[Array], label: str | None, options: Options
    ) -> None:
        super().__init__(name, qubit_count(len(angles[0])) + 1, label, options)
        self._target = 0
        self._set_angles(axes, np.array(angles))

    def _set_angles(self, axes: str, table: Array) -> None:
        """Take one row of angles for each axis."""
        symbolic = np.zeros(table.shape, bool)
        if table.dtype == object:
            symbolic.flat[:] = [isinstance(angle, ParameterExpression) for angle in table.flat]
        self._axes, self._symbolic = axes, frozen(symbolic)
        self._numbers = frozen(np.where(symbolic, 0.0, table).astype(float))
        # The QPY of Qiskit 2.2 and 2.3 cannot read an expression that has become a lone symbol.
        self.params = [_simplest(angle) for angle in table[symbolic]]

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

    def _decompose(self, options: Options) -> Gates:
        return rotation_gates(self._layers(), self._target, line=options.line)

    def _decompose_controlled(self, count: int, state: int, options: Options) -> Gates:
        return controlled_rotation_gates(
            self._layers(), self._target, count, state, line=options.line
        )

    def _changed(self, name: str, axes: str, table: Array, label: str | None) -> "RotationsGate":
        gate = self.copy(name)
        gate._set_angles(axes, table)
        gate.num_qubits, gate.definition, gate.label = qubit_count(table.shape[1]) + 1, None, label
        return gate

    def _inverted(self) -> FlagGate:
        name = self.name
        if len(self._axes) > 1:
            name = name.removesuffix("_dg") if name.endswith("_dg") else f"{name}_dg"
        return self._changed(name, self._axes[::-1], -self._table()[::-1], None)


class MultiplexedRotationGate(RotationsGate):
    """``Operator(gate) = ⊕ᵢ R(angles[i])``, a rotation of qubit 0 that the other qubits select.

    It takes the place of ``UCRXGate``, ``UCRYGate`` and ``UCRZGate``.

    Args:
        angles: 2ᵏ real numbers or ``ParameterExpression`` objects. See
            `synth_multiplexed_rotation`, also for the options.
        axis: ``"x"``, ``"y"`` or ``"z"``.
        label: A label for drawings.

    Examples:
        >>> from qiskit.circuit import ParameterVector
        >>> from qiskit_flagsynth import MultiplexedRotationGate
        >>> gate = MultiplexedRotationGate(ParameterVector("t", 4), "y")
        >>> gate.num_qubits, gate.definition.count_ops()["cx"]
        (3, 4)
    """

    @takes_options(max_qubits=MAX_VECTOR_QUBITS)
    def __init__(
        self,
        angles: Any,
        axis: str,
        *,
        label: str | None = None,
        **options: Unpack[RotationKeywords],
    ) -> None:
        axis, settings = rotation_axis(axis), Options(**options)
        super().__init__(
            f"mux_r{axis}",
            axis,
            [rotation_angles(angles, "angles", settings.max_qubits)],
            label,
            settings,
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

    Examples:
        >>> import numpy as np
        >>> from qiskit.quantum_info import Operator
        >>> from qiskit_flagsynth import MultiplexedFlagGate
        >>> gate = MultiplexedFlagGate(z_angles=[0, 0], y_angles=[0, np.pi])
        >>> np.allclose(Operator(gate).data[2:, 2:], [[0, -1], [1, 0]])
        True
    """

    @takes_options(max_qubits=MAX_VECTOR_QUBITS)
    def __init__(
        self,
        z_angles: Any,
        y_angles: Any,
        *,
        label: str | None = None,
        **options: Unpack[RotationKeywords],
    ) -> None:
        settings = Options(**options)
        z = rotation_angles(z_angles, "z_angles", settings.max_qubits)
        y = rotation_angles(y_angles, "y_angles", settings.max_qubits)
        if len(z) != len(y):
            raise ValueError(f"z_angles and y_angles differ in length: {len(z)} and {len(y)}.")
        super().__init__("mux_flag", "zy", [z, y], label, settings)

    @property
    def z_angles(self) -> Array:
        """One RZ angle for each state of the selecting qubits."""
        return dict(self._layers())["z"]

    @property
    def y_angles(self) -> Array:
        """One RY angle for each state of the selecting qubits."""
        return dict(self._layers())["y"]
