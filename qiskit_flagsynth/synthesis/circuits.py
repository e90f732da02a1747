"""Gate tables as Qiskit circuits."""

import ctypes
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_flagsynth.decompositions.gates import RY, RZ, Gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, compiling
from qiskit_flagsynth.synthesis.qiskit_internals import (
    CX_GATE,
    RY_GATE,
    RZ_GATE,
    append_unchecked,
    circuit_data,
    standard,
)

# Below this many gates, calling a kernel with a function pointer costs more than it saves.
_FEWEST_FOR_C = 200
_GATES_PER_CALL = 1 << 18


def to_circuit(gates: Gates, qubits: int) -> QuantumCircuit:
    """Return a circuit of ``cx``, ``ry`` and ``rz`` gates."""
    circuit, table = QuantumCircuit(qubits, global_phase=gates.phase), gates.table
    c_api = _c_api() if len(table) >= _FEWEST_FOR_C and compiling() else None
    for start in range(0, len(table), _GATES_PER_CALL):
        rows = table[start : start + _GATES_PER_CALL]
        if c_api is None:
            append_unchecked(circuit, instructions(rows, circuit.qubits))
            continue
        borrow, add_gate, codes = c_api
        address = ctypes.cast(borrow(circuit_data(circuit)), ctypes.c_void_p).value
        if _append_through_c(add_gate, address, codes, np.ascontiguousarray(rows)):
            raise RuntimeError("Qiskit's C interface refused a gate.")
    return circuit


def instructions(table: Array, qubits: Sequence[Qubit]) -> Iterator[CircuitInstruction]:
    """Yield a table's instructions. Its angles may be symbolic."""
    singles = [(qubit,) for qubit in qubits]
    targets, kinds = table[:, :2].T.astype(int).tolist()
    for target, kind, angle in zip(targets, kinds, table[:, 2].tolist(), strict=True):
        if kind >= 0:
            yield standard(CX_GATE, (qubits[kind], qubits[target]))
        else:
            yield standard(RZ_GATE if kind == RZ else RY_GATE, singles[target], (angle,))


@functools.cache
def _c_api() -> tuple[Any, Any, Array] | None:
    """Return Qiskit's C functions for building a circuit, if this version offers them."""
    try:
        from qiskit.capi import QkGate, qk_circuit_borrow_from_python, qk_circuit_gate
    except ImportError:
        return None
    pointer = ctypes.c_void_p
    signature = ctypes.CFUNCTYPE(ctypes.c_uint32, pointer, ctypes.c_uint8, pointer, pointer)
    codes = [getattr(gate.value, "value", gate.value) for gate in (QkGate.RZ, QkGate.RY, QkGate.CX)]
    add_gate = ctypes.cast(qk_circuit_gate, signature)
    return qk_circuit_borrow_from_python, add_gate, np.array(codes, np.uint8)


@compiled_kernel
def _append_through_c(add_gate: Any, circuit: Any, codes: Array, table: Array) -> int:
    """Append a table with ``qk_circuit_gate``, and return the number of failures."""
    qubits, angle, failures = np.empty(2, np.uint32), np.empty(1), 0
    for row in range(table.shape[0]):
        target, kind, angle[0] = table[row, 0], table[row, 1], table[row, 2]
        qubits[0], qubits[1] = kind if kind >= 0.0 else target, target
        code = codes[0 if kind == RZ else 1 if kind == RY else 2]
        failures += add_gate(circuit, int(code), qubits.ctypes.data, angle.ctypes.data) != 0
    # Reading the buffers here keeps Numba from freeing them before the last call.
    return failures if qubits.size + angle.size else 0
