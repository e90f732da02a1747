"""Every use of a name that Qiskit does not document. Each has a test."""

import copy
import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, EquivalenceLibrary
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.passmanager import BaseController
from qiskit.transpiler.passes import UnitarySynthesis

#: Qiskit's major and minor version.
VERSION = tuple(int(part) for part in qiskit.__version__.split(".")[:2])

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


def has_blocks(item: CircuitInstruction | DAGOpNode) -> bool:
    """Tell whether it holds circuits. Qiskit 2.3 also calls ``break_loop`` control flow."""
    return bool(item.is_control_flow()) and item.name not in ("break_loop", "continue_loop")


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


def neighbours(controller: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each task of a flow controller, at any depth, with the task after it."""
    for task in (controller, *passes_of(controller)):
        yield from itertools.pairwise(getattr(task, "tasks", ()))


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


def default_init_stage(config: Any, level: int | None, clifford_t: bool) -> Any:
    """Return the init stage that Qiskit would use for a ``PassManagerConfig``."""
    from qiskit.transpiler import passmanager_config
    from qiskit.transpiler.preset_passmanagers import builtin_plugins

    if not clifford_t or not hasattr(builtin_plugins, "CliffordTInitPassManager"):
        return builtin_plugins.DefaultInitPassManager().pass_manager(config, level)
    if hasattr(passmanager_config, "PassManagerCliffordTConfig"):
        config = passmanager_config.PassManagerCliffordTConfig._from_legacy_config(config)
    return builtin_plugins.CliffordTInitPassManager().pass_manager(config, level)


def append_node(dag: DAGCircuit, node: DAGOpNode) -> None:
    """Append a node whose bits are known to be in the DAG."""
    dag._apply_op_node_back(node)


def append_instructions(dag: DAGCircuit, instructions: Iterable[CircuitInstruction]) -> None:
    """Append instructions whose bits are known to be in the DAG."""
    for instruction in instructions:
        dag._apply_op_node_back(DAGOpNode.from_instruction(instruction))


def synthesis_loop(depth: int) -> Any:
    """Return a token for the run of ``UnitarySynthesis`` that is about so many calls above."""
    frame: Any = sys._getframe(depth)
    for _ in range(3):
        frame = frame and frame.f_back
        if frame is not None and frame.f_code.co_name == "_run_main_loop":
            # Unlike the frame, its map of qubits keeps no circuit alive.
            return frame.f_locals["qubit_indices"]
    return None


def running_synthesis() -> tuple[Any, bool]:
    """Return the ``UnitarySynthesis`` that is calling a plugin, and if a pass manager runs it."""
    frame: Any = sys._getframe()
    while frame is not None:
        if frame.f_code.co_name == "run" and isinstance(
            owner := frame.f_locals.get("self"), UnitarySynthesis
        ):
            return owner, frame.f_back.f_code.co_name == "execute"
        frame = frame.f_back
    return None, False


def synthesis_setting(synthesis: UnitarySynthesis, name: str, default: Any = None) -> Any:
    """Return an argument that a ``UnitarySynthesis`` was made with."""
    return getattr(synthesis, f"_{name}", default)


def with_default_method(synthesis: UnitarySynthesis) -> UnitarySynthesis:
    """Return the same pass with Qiskit's own method, for unitaries alone."""
    twin = copy.copy(synthesis)
    twin.method, twin.plugins, twin.requires, twin._plugin_config = "default", None, [], None
    twin._synth_gates = {"unitary"}
    return twin


def clean_qubits(options: Mapping[str, Any]) -> set[int]:
    """Return which of a gate's qubits ``HighLevelSynthesis`` knows to be ``|0⟩``."""
    tracker, qubits = options.get("qubit_tracker"), options.get("input_qubits", ())
    if tracker is None:
        return set()
    # Old versions can only count the clean qubits outside a list.
    everywhere = tracker.num_clean([])
    return {i for i, qubit in enumerate(qubits) if tracker.num_clean([qubit]) < everywhere}
