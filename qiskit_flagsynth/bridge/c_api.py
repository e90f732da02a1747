"""Appending gates through Qiskit's C interface, which is eight times as fast as from Python.

Importing this module imports Numba, and raises ImportError on a Qiskit without that interface.
"""

import ctypes
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.capi import (
    QkGate,
    qk_circuit_borrow_from_python,
    qk_circuit_gate,
    qk_dag_apply_gate,
    qk_dag_borrow_from_python,
)
from qiskit.dagcircuit import DAGCircuit

from qiskit_flagsynth.bridge.internals import circuit_data
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel
from qiskit_flagsynth.linalg.native import call
from qiskit_flagsynth.tables.rows import (
    ANGLE,
    CONTROL,
    KIND,
    NAMES,
    TARGET,
)

_BY_NAME = {gate.name.lower(): getattr(gate.value, "value", gate.value) for gate in QkGate}
_CODES = np.array([_BY_NAME[name] for name in NAMES], np.uint8)
_CIRCUIT_GATE = ctypes.cast(qk_circuit_gate, ctypes.c_void_p).value
_DAG_GATE = ctypes.cast(qk_dag_apply_gate, ctypes.c_void_p).value


def append(goal: QuantumCircuit | DAGCircuit, table: Array) -> None:
    """Append a table whose qubits are all in the circuit or DAG."""
    is_dag = isinstance(goal, DAGCircuit)
    handle = (
        qk_dag_borrow_from_python(goal)
        if is_dag
        else qk_circuit_borrow_from_python(circuit_data(goal))
    )
    function, qubits = _DAG_GATE if is_dag else _CIRCUIT_GATE, np.empty(2, np.uint32)
    address = ctypes.addressof(handle.contents)
    if _append(function, address, is_dag, _CODES, np.ascontiguousarray(table), qubits):
        raise RuntimeError("Qiskit's C interface refused a gate.")


@compiled_kernel
def _append(
    function: Any, goal: int, is_dag: bool, codes: Array, table: Array, qubits: Array
) -> int:
    """Return the number of gates that were refused. A row's angles are read where they lie."""
    failures = 0
    for row in range(table.shape[0]):
        qubits[0], qubits[1] = table[row, CONTROL], table[row, TARGET]
        code, angles = np.uint32(codes[int(table[row, KIND])]), table[row, ANGLE:].ctypes.data
        if is_dag:  # The last argument says not to insert at the front.
            call(function, (goal, code, qubits.ctypes.data, angles, np.uint32(0)))
        else:
            failures += call(function, (goal, code, qubits.ctypes.data, angles)) != 0
    return failures
