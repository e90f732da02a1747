"""Gates for isometries and states. Only the first columns of their operators are specified."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.library.approximable import ApproximableGate
from qiskit_flagsynth.library.base import UNKNOWN_INPUTS, Domain, FlagGate, frozen
from qiskit_flagsynth.library.preparation import Preparation
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime import arrays
from qiskit_flagsynth.runtime.arguments import integer, tolerance
from qiskit_flagsynth.runtime.limits import checked_limit, checked_tradeoff
from qiskit_flagsynth.runtime.options import BlockKeywords, Keywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_isometry
from qiskit_flagsynth.synthesis.states.exact.sparse import Sparse
from qiskit_flagsynth.synthesis.states.from_circuit import read_or_simulate
from qiskit_flagsynth.synthesis.states.inputs.forms import MAX_SPARSE_ENTRIES, State, state_qubits


class FlagIsometryGate(ApproximableGate):
    """``Operator(gate)[:, :k] = matrix``. It takes the place of ``Isometry``.

    Args:
        matrix: An isometry or a channel. See `synth_isometry`, also for ``max_entries``.
        num_ancillas_zero: The number of extra qubits after the gate's own, which stay idle.
        num_ancillas_dirty: The number of further idle qubits.
        epsilon: The accepted defect ``max|A†A - 1|``, if it is above ``atol``.
        label: A label for drawings.
        fidelity: As in `synth_unitary`, and so is ``max_cx``. With either, the gate has the same
            approximate circuit on every target.

    Examples:
        >>> import numpy as np
        >>> from qiskit.quantum_info import Operator
        >>> from qiskit_flagsynth import FlagIsometryGate
        >>> columns = [[0.6, 0], [0, 1], [0, 0], [0.8, 0]]
        >>> np.allclose(Operator(FlagIsometryGate(columns)).data[:, :2], columns)
        True
    """

    @takes_options()
    def __init__(
        self,
        matrix: Any,
        num_ancillas_zero: int = 0,
        num_ancillas_dirty: int = 0,
        epsilon: float = 0.0,
        *,
        label: str | None = None,
        fidelity: float | None = None,
        max_cx: int | None = None,
        max_entries: int = arrays.MAX_ENTRIES,
        **options: Unpack[BlockKeywords],
    ) -> None:
        settings = Options(**options)
        self._set_tradeoff(checked_tradeoff(fidelity, max_cx, settings))
        idle = integer(num_ancillas_zero, "num_ancillas_zero", 0) + integer(
            num_ancillas_dirty, "num_ancillas_dirty", 0
        )
        lenient = replace(settings, atol=max(settings.atol, tolerance(epsilon, "epsilon")))
        self._columns = frozen(arrays.isometry_matrix(matrix, lenient, max_entries))
        super().__init__("flag_isometry", qubit_count(len(self._columns)) + idle, label, settings)

    @property
    def _domain(self) -> Domain:
        rows, columns = self._columns.shape
        # With other numbers of columns, some inputs on the low qubits are not promised either.
        return Domain(tuple(range(columns.bit_length() - 1, qubit_count(rows))))

    def _target(self) -> Array:
        return self._columns

    def _promised(self) -> Array | None:
        return self._columns.copy() if self._tradeoff is None else None

    def _built_columns(self) -> Array:
        """Return the columns that the gate has, which with a limit are not those given."""
        if self._tradeoff is None:
            return self._columns.copy()
        return self._approximation().gates.apply(np.eye(*self._columns.shape))

    def _data(self) -> Sequence[Any]:
        return [self._columns, self._tradeoff]

    def _decompose(self, options: Options) -> Gates:
        if self._tradeoff is not None:
            return self._approximation().gates.on(range(self.num_qubits))
        return decompose_isometry(self._columns.copy(), options)


class FlagStatePreparation(Preparation):
    """``gate |0…0⟩ = vector``. It takes the place of ``StatePreparation``.

    Args:
        vector: As in `synth_state`, or the integer of a basis state.
        num_qubits: The qubits for an integer. The default is the fewest that hold it.
        inverse: Give the inverse gate.
        label: A label for drawings.
        normalize: See `synth_state`, also for ``fidelity``, ``max_cx``, ``max_depth`` and
            ``max_entries``.

    Examples:
        >>> from qiskit.quantum_info import Statevector
        >>> from qiskit_flagsynth import FlagStatePreparation
        >>> gate = FlagStatePreparation([3, 0, 0, 4], normalize=True)
        >>> Statevector(gate).probabilities(decimals=2).tolist()
        [0.36, 0.0, 0.0, 0.64]
    """

    _backwards = False
    #: The state, unless it is dense and so held as one column.
    _other: State | None = None

    @takes_options(max_qubits=arrays.MAX_VECTOR_QUBITS)
    def __init__(
        self,
        vector: Any,
        num_qubits: int | None = None,
        inverse: bool = False,
        label: str | None = None,
        normalize: bool = False,
        *,
        fidelity: float | None = None,
        max_cx: int | None = None,
        max_depth: int | None = None,
        max_entries: int = MAX_SPARSE_ENTRIES,
        **options: Unpack[Keywords],
    ) -> None:
        settings = Options(**options)
        limit = checked_limit(fidelity, max_cx, settings, max_depth)
        state, self._origin = read_or_simulate(
            vector,
            limit,
            settings,
            normalize=normalize,
            max_entries=max_entries,
            num_qubits=num_qubits,
        )
        if isinstance(state, Sparse | list):
            self._other = state
        else:
            self._columns = frozen(state[:, None])
        self._backwards = bool(inverse)
        super().__init__(
            "flag_state" + "_dg" * self._backwards, state_qubits(state), label, settings, limit
        )

    @property
    def _domain(self) -> Domain:
        return UNKNOWN_INPUTS if self._backwards else super()._domain

    def _state(self) -> State:
        return self._columns[:, 0].copy() if self._other is None else self._other

    def _data(self) -> Sequence[Any]:
        return [self._backwards, *self._request(), *(self._other or [self._columns])]

    def _decompose(self, options: Options) -> Gates:
        gates = super()._decompose(options)
        return gates.inverse() if self._backwards else gates

    def _forwards(self) -> tuple[FlagGate, bool]:
        return (self._inverted(), True) if self._backwards else (self, False)

    def _inverted(self) -> FlagGate:
        gate = self.copy("flag_state" + "_dg" * (not self._backwards))
        gate._backwards = not self._backwards
        gate.definition = self._definition and self._definition.inverse()
        gate.label = self.label and (
            self.label.removesuffix("†") if self._backwards else f"{self.label}†"
        )
        return gate
