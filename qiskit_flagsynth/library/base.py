"""What all our gates share: laziness, equality, inversion and control.

A gate keeps its arrays out of ``params``. QPY and OpenQASM cannot store complex matrices there,
but they do store the definition of a gate that has none.
"""

from __future__ import annotations

import abc
import hashlib
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier
from qiskit.circuit.exceptions import CircuitError

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.bridge.equivalences import teach_running_translators
from qiskit_flagsynth.decompositions.multiplexers.control import controlled_blocks, controlled_gates
from qiskit_flagsynth.decompositions.structure.factors import reorder
from qiskit_flagsynth.inputs.arguments import integer
from qiskit_flagsynth.inputs.arrays import MAX_ENTRIES
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.decompose import decompose_multiplexer
from qiskit_flagsynth.jobs.job import job
from qiskit_flagsynth.linalg.arrays import Array, adjoint, block_diagonal
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE
from qiskit_flagsynth.tables.gates import Gates


class Multiplexed(NamedTuple):
    """``block_diag(*blocks)``, with its qubit ``i`` on the gate's qubit ``qubits[i]``."""

    blocks: Array
    qubits: list[int]


def frozen(array: Array) -> Array:
    """Make an array read-only, so that copies of a gate can share it."""
    array.flags.writeable = False
    return array


class FlagGate(Gate, abc.ABC):
    """A gate that is synthesised from arrays when its definition is first read."""

    def __init__(
        self,
        name: str,
        num_qubits: int,
        label: str | None,
        options: Options | None = None,
        params: Sequence[Any] = (),
    ) -> None:
        super().__init__(name, num_qubits, list(params), label=label)
        self._options = options or Options()

    @abc.abstractmethod
    def _data(self) -> Sequence[Any]:
        """Return what, beside the type and the options, makes two gates equal."""

    def _multiplexed(self) -> Multiplexed | None:
        """Return the gate's whole operator, unless only its circuit defines that."""
        return None

    def _decompose(self, options: Options) -> Gates:
        form = self._multiplexed()
        if form is None:
            raise NotImplementedError
        return decompose_multiplexer(form.blocks.copy(), options).on(form.qubits)

    def _circuit(self, options: Options) -> QuantumCircuit:
        return to_circuit(self._decompose(options), self.num_qubits)

    @property
    def definition(self) -> QuantumCircuit:
        """The gate's circuit, of ``cx``, ``ry`` and ``rz`` gates."""
        teach_running_translators()  # A transpile to that basis then takes the gates beside us too.
        return Gate.definition.fget(self)

    @definition.setter
    def definition(self, circuit: QuantumCircuit | None) -> None:
        Gate.definition.fset(self, circuit)

    def _define(self) -> None:
        self.definition = self._circuit(self._options)

    def to_matrix(self) -> Array:
        """Return the gate's matrix, from its arrays and with no synthesis."""
        form = None if self.is_parameterized() else self._multiplexed()
        if form is None:
            raise CircuitError(f"The matrix of {self.name!r} is that of its definition.")
        order = np.argsort(form.qubits).tolist()
        return reorder(block_diagonal(form.blocks), order, order)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FlagGate) or type(self) is not type(other):
            return False
        mine, theirs = self._data(), other._data()
        same_kind = (self._options, len(mine)) == (other._options, len(theirs))
        return same_kind and all(map(_same, mine, theirs))

    def _fingerprint(self) -> bytes:
        """Return a key that only gates with the same circuit share."""
        digest = hashlib.blake2b(repr((type(self), self._options, self._options.named)).encode())
        for item in self._data():
            digest.update(item._fingerprint() if isinstance(item, FlagGate) else pickle.dumps(item))
        return digest.digest()

    def inverse(self, annotated: bool = False) -> Any:
        """Return the inverse gate, whose own inverse equals this gate."""
        return AnnotatedOperation(self, InverseModifier()) if annotated else self._inverted()

    def _inverted(self) -> FlagGate:
        return InverseGate(self)

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> Any:
        """Return the gate controlled by new first qubits, built as one multiplexer.

        Args:
            num_ctrl_qubits: The number of controls.
            label: A label for drawings.
            ctrl_state: The controls' active state, as an integer or a string of bits. By default
                it is all ones.
            annotated: Return an ``AnnotatedOperation``, which `FlagSynthesis` lowers the same way.
        """
        count = integer(num_ctrl_qubits, "num_ctrl_qubits", 0)
        if not count:
            return self.copy()
        modifier = ControlModifier(count, ctrl_state)
        if annotated:
            return AnnotatedOperation(self, modifier)
        return self._controlled(count, modifier.ctrl_state, label)

    def _controlled(self, count: int, state: int, label: str | None) -> FlagGate:
        return ControlledFlagGate(self, count, state, label)


def _same(first: Any, second: Any) -> bool:
    if not isinstance(first, np.ndarray) or not isinstance(second, np.ndarray):
        return type(first) is type(second) and bool(first == second)
    # Copies of a gate share their arrays. Others differ at most by the rounding of their checks.
    return first is second or (
        first.shape == second.shape and bool(np.abs(first - second).max() <= NEGLIGIBLE)
    )


class InverseGate(FlagGate):
    """The inverse of one of our gates: its circuit, run backwards."""

    def __init__(self, base: FlagGate) -> None:
        label = base.label and f"{base.label}†"
        super().__init__(f"{base.name}_dg", base.num_qubits, label, base._options)
        self._base = base

    def _data(self) -> Sequence[Any]:
        return [self._base]

    def _multiplexed(self) -> Multiplexed | None:
        form = self._base._multiplexed()
        return form and form._replace(blocks=adjoint(form.blocks))

    def _decompose(self, options: Options) -> Gates:
        return self._base._decompose(options).inverse()

    def _inverted(self) -> FlagGate:
        return self._base.copy()


class ControlledFlagGate(FlagGate):
    """One of our gates, acting only if the first ``count`` qubits are in ``state``.

    It has no ``base_gate`` attribute, as Qiskit's drawers would then draw that in its place.
    """

    def __init__(self, base: FlagGate, count: int, state: int, label: str | None) -> None:
        form = base._multiplexed()
        check_control_size(4 if form is None else form.blocks.size, count)
        name = controlled_name(base.name, count, state)
        label = label or (base.label and controlled_name(f"-{base.label}", count, state))
        super().__init__(name, base.num_qubits + count, label, base._options)
        self._base, self._count, self._state = base, count, state

    def _data(self) -> Sequence[Any]:
        return [self._base, self._count, self._state]

    def _placed(self, qubits: Sequence[int]) -> list[int]:
        return [*(qubit + self._count for qubit in qubits), *range(self._count)]

    def _multiplexed(self) -> Multiplexed | None:
        form = self._base._multiplexed()
        if form is None:
            return None
        blocks = controlled_blocks(form.blocks, self._count, self._state)
        return Multiplexed(blocks, self._placed(form.qubits))

    def _decompose(self, options: Options) -> Gates:
        if self._base._multiplexed() is not None:
            return super()._decompose(options)
        base, width = self._base._decompose(options), self._base.num_qubits
        with job(options, 1 << min(width, 6), len(base.table) << self._count) as recipe:
            gates = controlled_gates(base, width, self._count, self._state, recipe)
        return gates.on(self._placed(range(width)))


def check_control_size(entries: int, count: int) -> None:
    """Refuse several controls that would make a multiplexer of so many entries too large."""
    if count > 1 and entries << count > MAX_ENTRIES:
        raise ValueError(
            f"With {count} controls the multiplexer has {entries << count} entries, above the "
            f"limit of {MAX_ENTRIES}. Use annotated=True to let Qiskit control it gate by gate."
        )


def controlled_name(name: str, count: int, state: int) -> str:
    """Name a controlled gate as Qiskit does."""
    prefix = "c" * count if count <= 2 else f"c{count}"
    return f"{prefix}{name}" + ("" if state == (1 << count) - 1 else f"_o{state}")
