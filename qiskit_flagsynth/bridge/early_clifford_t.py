"""Mending the Clifford+T pipelines of Qiskit 2.1 to 2.4, which would spoil our circuits."""

from collections.abc import Collection
from typing import Any

import numpy as np
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import AnalysisPass
from qiskit.transpiler.passes import ConsolidateBlocks

from qiskit_flagsynth.bridge.internals import VERSION, passes_of, running_controller
from qiskit_flagsynth.clifford_t.words import MATRICES
from qiskit_flagsynth.linalg.tolerances import EXACT
from qiskit_flagsynth.tables.rows import NAMES

_NAMED = {"id", *(NAMES[kind] for kind in MATRICES)}


class KeepExactRuns(AnalysisPass):
    """Keep runs of Clifford and T gates from being merged into a matrix and approximated."""

    def run(self, dag: DAGCircuit) -> None:
        """Leave only the ``u`` gates of such runs to be converted, each on its own."""
        runs = []
        for run in self.property_set["run_list"] or ():
            unnamed = [node for node in run if node.name not in _NAMED]
            runs += [[node] for node in unnamed] if all(map(_is_clifford, unnamed)) else [run]
        self.property_set["run_list"] = runs


def _is_clifford(node: DAGOpNode) -> bool:
    quarters = np.array(node.params if node.name == "u" else [1], float) / (np.pi / 2)
    return bool(np.abs(quarters - np.rint(quarters)).max() <= EXACT)


def _unchanged(dag: DAGCircuit) -> DAGCircuit:
    return dag


def _is_clifford_stage(task: Any) -> bool:
    return VERSION < (2, 4) and getattr(task, "method", None) == "clifford"


def final_basis(basis: Collection[str] | None) -> Collection[str] | None:
    """Return a pass's basis without the ``u`` that a running pipeline adds only to approximate."""
    if basis and any(map(_is_clifford_stage, passes_of(running_controller()))):
        return set(basis) - {"u"}
    return basis


def mend(task: Any, follower: Any) -> None:
    """Mend two neighbouring passes, if they are at fault."""
    if isinstance(task, ConsolidateBlocks) and _is_clifford_stage(follower):
        if not task.requires:
            task.requires = [KeepExactRuns()]
    elif VERSION == (2, 4) and type(task).__name__ == "OptimizeCliffordT":
        task.run = _unchanged  # It changes the operator.
