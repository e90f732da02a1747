"""Mending the pass manager that is running us, and no other."""

import weakref
from typing import Any

from qiskit.transpiler.passes import BasisTranslator

from qiskit_flagsynth.bridge import early_clifford_t, early_high_level, stale_blocks, uneven
from qiskit_flagsynth.bridge.equivalences import teach
from qiskit_flagsynth.bridge.internals import neighbours, passes_of, running_controller

_seen: weakref.WeakSet[Any] = weakref.WeakSet()


def mend_running_passes() -> None:
    """Let the later passes, if there are any, take our circuits to their target."""
    controller = running_controller()
    if controller is None or controller in _seen:
        return
    _seen.add(controller)
    teach(task for task in passes_of(controller) if isinstance(task, BasisTranslator))
    stale_blocks.mend(controller)
    for task in passes_of(controller):
        early_high_level.mend(task)
    for task, follower in neighbours(controller):
        early_clifford_t.mend(task, follower)
        uneven.mend(task, follower)
