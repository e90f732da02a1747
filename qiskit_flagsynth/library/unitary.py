"""A gate for any unitary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.library.approximable import ApproximableGate
from qiskit_flagsynth.library.base import Multiplexed, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.arrays import unitary_matrix
from qiskit_flagsynth.runtime.limits import checked_tradeoff
from qiskit_flagsynth.runtime.options import Keywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.tiny_angles import avoid_tiny_angles


class FlagUnitaryGate(ApproximableGate):
    """``Operator(gate) = matrix``. It takes the place of ``UnitaryGate``.

    Args:
        matrix: As in `synth_unitary`.
        label: A label for drawings.
        check_input: If False, any defect is accepted, and the nearest unitary is taken.
        num_qubits: If given, the matrix has to be on this many qubits.
        fidelity: As in `synth_unitary`, and so is ``max_cx``. With either, the gate has the same
            approximate circuit on every target, and its matrix is that of the circuit.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import FlagUnitaryGate
        >>> gate = FlagUnitaryGate(random_unitary(8, seed=0))
        >>> gate.definition.count_ops()["cx"]
        19
        >>> gate.control().definition.count_ops()["cx"]
        45
    """

    @takes_options()
    def __init__(
        self,
        matrix: Any,
        label: str | None = None,
        check_input: bool = True,
        *,
        num_qubits: int | None = None,
        fidelity: float | None = None,
        max_cx: int | None = None,
        **options: Unpack[Keywords],
    ) -> None:
        settings = Options(**options)
        self._set_tradeoff(checked_tradeoff(fidelity, max_cx, settings))
        self._matrix = frozen(
            unitary_matrix(matrix, settings if check_input else replace(settings, atol=np.inf))
        )
        qubits = qubit_count(len(self._matrix))
        if num_qubits not in (None, qubits):
            raise ValueError(f"The matrix is on {qubits} qubits, but num_qubits={num_qubits}.")
        super().__init__("flag_unitary", qubits, label, settings)

    def conjugate(self) -> Self:
        """Return the gate of the complex conjugate."""
        return self._of(self._matrix.conj())

    def transpose(self) -> Self:
        """Return the gate of the transpose."""
        return self._of(self._matrix.T)

    def adjoint(self) -> Self:
        """Return the gate of the conjugate transpose."""
        return self._of(self._matrix.conj().T)

    def _of(self, matrix: Array) -> Self:
        gate = self.copy()
        gate._matrix, gate.definition, gate.label = frozen(matrix.copy()), None, None
        gate._set_tradeoff(self._tradeoff)
        return gate

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._operator(), dtype)

    def _target(self) -> Array:
        return self._matrix

    def _operator(self) -> Array:
        if self._tradeoff is None:
            return self._matrix
        return self._approximation().gates.apply(np.eye(len(self._matrix)))

    def _data(self) -> Sequence[Any]:
        return [self._matrix, self._tradeoff]

    def _multiplexed(self) -> Multiplexed:
        return Multiplexed(self._operator()[None], list(range(self.num_qubits)))

    def _decompose(self, options: Options) -> Gates:
        if self._tradeoff is not None:
            return self._approximation().gates.on(range(self.num_qubits))
        return avoid_tiny_angles(self._matrix.copy(), options)
