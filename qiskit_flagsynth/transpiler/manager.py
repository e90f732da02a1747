"""The pass manager that `generate_flag_pass_manager` returns."""

import threading
import weakref
from dataclasses import replace
from typing import Any

from qiskit.passmanager import FlowControllerLinear
from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager

from qiskit_flagsynth.transpiler.selection.compiler import STAGES
from qiskit_flagsynth.transpiler.selection.request import Request
from qiskit_flagsynth.transpiler.selection.select_best import SelectBest

# Qiskit keeps the state of a run in the manager and its passes. A lock cannot be copied or pickled
# with its manager, so it is held here.
_LOCKS = weakref.WeakKeyDictionary[StagedPassManager, Any]()


class FlagPassManager(StagedPassManager):
    """A preset pass manager in which the selector stands for the stages from init to optimization.

    The stages before and after those run once, as usual. The others are here to be read and
    changed: every candidate goes through a stage that the user has changed or added.

    Args:
        stages: The preset pass manager with this package's plugins.
        request: What the user asked for.
        plain_config: The configuration that plain Qiskit would have.
    """

    def __init__(
        self, stages: StagedPassManager, request: Request, plain_config: PassManagerConfig
    ) -> None:
        super().__init__(**{name: getattr(stages, name) for name in stages.expanded_stages})
        self._request, self._plain_config = request, plain_config
        self._built = {name: _passes(getattr(self, name)) for name in STAGES}

    def run(self, *args: Any, **kwargs: Any) -> Any:
        """Transpile circuits, as in Qiskit. Threads that share the manager take turns."""
        with _LOCKS.setdefault(self, threading.RLock()):
            return super().run(*args, **kwargs)

    def to_flow_controller(self) -> FlowControllerLinear:
        """Return the tasks that a run executes."""
        now = {name: [*map(id, _passes(getattr(self, name)))] for name in STAGES}
        built = {name: [*map(id, self._built[name])] for name in STAGES}
        changed = [name for name in STAGES if now[name] != built[name]]
        replaced = [name for name in changed if not set(built[name]) <= set(now[name])]
        request = self._request
        if changed:
            request = replace(request, changed=changed, replaced=replaced)
        stages = StagedPassManager(**{name: getattr(self, name) for name in STAGES})
        select = SelectBest(request, self._plain_config, stages)
        later = [name for name in self.expanded_stages[1:] if name not in STAGES]
        after = (task for name in later for task in _passes(getattr(self, name)))
        return FlowControllerLinear([*_passes(self.pre_init), select, *after])


def _passes(stage: PassManager | None) -> list[Any]:
    """Return the passes and flow controllers of a stage."""
    return [] if stage is None else list(stage.to_flow_controller().iter_tasks(None))
