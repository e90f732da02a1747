"""Every use of a name that Qiskit does not document. Each has a test."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, EquivalenceLibrary

#: Makes an instruction from a `gate_code`, qubits and parameters, with no Python gate object.
standard = CircuitInstruction.from_standard


def gate_code(gate: Any) -> Any:
    """Return the code by which Qiskit's Rust side knows a standard gate class."""
    return gate._standard_gate


def circuit_data(circuit: QuantumCircuit) -> Any:
    """Return the Rust object behind a circuit."""
    return circuit._data


def append_unchecked(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> None:
    """Append instructions whose bits are known to be in the circuit."""
    circuit_data(circuit).extend(instructions)


def running_passes() -> Iterator[Any]:
    """Yield every pass of the pass managers that are running on this thread."""
    from qiskit.passmanager import BaseController

    def flattened(task: Any) -> Iterator[Any]:
        for inner in getattr(task, "tasks", ()):
            yield inner
            yield from flattened(inner)

    frame: Any = sys._getframe()
    while frame is not None:
        if frame.f_code.co_name == "execute":
            owner = frame.f_locals.get("self")
            if isinstance(owner, BaseController):
                yield from flattened(owner)
        frame = frame.f_back


def equivalences_of(translator: Any) -> EquivalenceLibrary:
    """Return the rules of a ``BasisTranslator``."""
    return translator._equiv_lib


def set_equivalences(translator: Any, library: EquivalenceLibrary) -> None:
    """Give one ``BasisTranslator`` other rules."""
    translator._equiv_lib = library


def clifford_t_config(config: Any) -> Any:
    """Convert a ``PassManagerConfig`` for the stages of the Clifford+T pipeline."""
    from qiskit.transpiler.passmanager_config import PassManagerCliffordTConfig

    return PassManagerCliffordTConfig._from_legacy_config(config)
