"""Mending ``ConsolidateBlocks``, which in control flow forgets to drop the blocks it was given.

The next such pass takes their nodes for its own, and raises or not as the numbering happens to be.
"""

from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import GenericPass
from qiskit.transpiler import AnalysisPass
from qiskit.transpiler.passes import Collect2qBlocks, UnitarySynthesis

from qiskit_flagsynth.bridge.internals import neighbours, passes_of


class ForgetBlocks(AnalysisPass):
    """Drop the blocks and runs that were collected from an earlier circuit."""

    def run(self, dag: DAGCircuit) -> None:
        """Clear both lists."""
        for name in ("block_list", "run_list"):
            self.property_set.pop(name, None)


def mend(controller: Any) -> None:
    """Have blocks forgotten once they are synthesised, if the controller collects any."""
    if not any(isinstance(task, Collect2qBlocks) for task in passes_of(controller)):
        return
    for task, follower in neighbours(controller):
        is_due = isinstance(task, UnitarySynthesis) and isinstance(follower, GenericPass)
        if is_due and not any(isinstance(other, ForgetBlocks) for other in follower.requires):
            follower.requires = [*follower.requires, ForgetBlocks()]
