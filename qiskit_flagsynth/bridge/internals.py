"""Every use of a name that Qiskit does not document. Each has a test."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, EquivalenceLibrary
from qiskit.passmanager import BaseController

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


def running_controller() -> BaseController | None:
    """Return the outermost flow controller that is running on this thread."""
    frame: Any = sys._getframe()
    found = None
    while frame is not None:
        if frame.f_code.co_name == "execute":
            owner = frame.f_locals.get("self")
            found = owner if isinstance(owner, BaseController) else found
        frame = frame.f_back
    return found


def passes_of(controller: Any) -> Iterator[Any]:
    """Yield all that a flow controller holds, at any depth."""
    for task in getattr(controller, "tasks", ()):
        yield task
        yield from passes_of(task)


def basis_of(translator: Any) -> set[str]:
    """Return the names that a ``BasisTranslator`` translates to."""
    target = translator._target
    return set(translator._target_basis or () if target is None else target.operation_names)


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
