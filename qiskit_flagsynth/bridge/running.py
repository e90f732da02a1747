"""Mending the pass manager that is running us, and no other."""

import weakref
from typing import Any

from qiskit.transpiler.passes import BasisTranslator, CheckGateDirection, HighLevelSynthesis

from qiskit_flagsynth.bridge.equivalences import teach
from qiskit_flagsynth.bridge.internals import neighbours, passes_of, running_controller
from qiskit_flagsynth.bridge.uneven import MendTranslation, local_gates

_seen: weakref.WeakSet[Any] = weakref.WeakSet()


def mend_running_passes() -> None:
    """Let the later passes, if there are any, take our circuits to their target."""
    controller = running_controller()
    if controller is None or controller in _seen:
        return
    _seen.add(controller)
    teach(task for task in passes_of(controller) if isinstance(task, BasisTranslator))
    for before, check in neighbours(controller):
        if isinstance(check, CheckGateDirection) and local_gates(check.target):
            # Translation by synthesis ends in a pass that raises on a misplaced gate.
            task = before if isinstance(before, HighLevelSynthesis) else check
            if not any(isinstance(required, MendTranslation) for required in task.requires):
                task.requires = [*task.requires, MendTranslation(check.target)]
