"""Mending Qiskit 2.0's ``HighLevelSynthesis``, which can pass over control flow.

It enters the blocks only if it also has work outside them, and we may have done that work.
"""

import functools
from typing import Any

from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.bridge.internals import VERSION

_EMPTY = "flag_empty"


def _run_with_work(task: HighLevelSynthesis, dag: DAGCircuit) -> DAGCircuit:
    run = functools.partial(type(task).run, task)
    if not (dag.num_qubits() and dag.control_flow_op_nodes()):
        return run(dag)
    # The gate is on all qubits, as the pass may be set to leave narrow ones.
    empty = QuantumCircuit(dag.num_qubits(), name=_EMPTY).to_gate()
    dag.apply_operation_back(empty, dag.qubits)
    try:
        dag = run(dag)
    except TranspilerError:
        # With no equivalences it fails on standard gates, which a later pass may yet translate.
        dag.remove_all_ops_named(_EMPTY)
        return run(dag)
    dag.remove_all_ops_named(_EMPTY)
    return dag


def mend(task: Any) -> None:
    """Have a pass that is at fault find an empty gate to unroll beside any control flow."""
    if VERSION < (2, 1) and isinstance(task, HighLevelSynthesis):
        task.run = functools.partial(_run_with_work, task)
