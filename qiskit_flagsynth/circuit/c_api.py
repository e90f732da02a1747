"""Appending gates through Qiskit's C interface, which is eight times as fast as from Python.

This is only a shortcut. Importing the module raises if Qiskit has no such interface, and it also
imports Numba.
"""

import ctypes
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.capi import QkGate, qk_circuit_borrow_from_python, qk_circuit_gate

from qiskit_flagsynth.circuit.rows import ANGLE, CONTROL, KIND, NAMES, TARGET
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel
from qiskit_flagsynth.linalg.native import call

_BY_NAME = {gate.name.lower(): getattr(gate.value, "value", gate.value) for gate in QkGate}
_CODES = np.array([_BY_NAME[name] for name in NAMES], np.uint8)
_APPEND_GATE = ctypes.cast(qk_circuit_gate, ctypes.c_void_p).value


def address_of(circuit: QuantumCircuit) -> int:
    """Return the pointer by which the C interface knows a circuit."""
    return ctypes.addressof(qk_circuit_borrow_from_python(circuit._data).contents)


def append(circuit: QuantumCircuit, table: Array) -> None:
    """Append a table whose qubits are all in the circuit."""
    qubits = np.empty(2, np.uint32)
    if _append(_APPEND_GATE, address_of(circuit), _CODES, np.ascontiguousarray(table), qubits):
        raise RuntimeError("Qiskit's C interface refused a gate.")


@compiled_kernel
def _append(function: Any, circuit: int, codes: Array, table: Array, qubits: Array) -> int:
    """Return the number of gates that were refused. A row's angles are read where they lie."""
    failures = 0
    for row in range(table.shape[0]):
        qubits[0], qubits[1] = table[row, CONTROL], table[row, TARGET]
        code, angles = np.uint32(codes[int(table[row, KIND])]), table[row, ANGLE:].ctypes.data
        failures += call(function, (circuit, code, qubits.ctypes.data, angles)) != 0
    return failures
