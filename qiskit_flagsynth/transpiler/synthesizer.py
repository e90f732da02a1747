"""The unitary synthesis plugin's work.

Qiskit hands a plugin one matrix at a time, and copies each result gate by gate in Python, which
takes longer than the synthesis. So within a pass manager the plugin declines every matrix, and
makes the next pass require one that replaces them all at once.
"""

from typing import Any

from qiskit.circuit import Qubit
from qiskit.circuit.library import UnitaryGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import GenericPass
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import UnitarySynthesis

from qiskit_flagsynth.bridge import internals
from qiskit_flagsynth.bridge.circuits import to_dag
from qiskit_flagsynth.bridge.early_clifford_t import final_basis
from qiskit_flagsynth.bridge.running import mend_running_passes
from qiskit_flagsynth.inputs.options import read_config
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.lowering import Lowering


class Synthesizer:
    """Synthesis for one ``UnitarySynthesis`` pass, or for calls with the same options."""

    def __init__(self, config: Any, synthesis: UnitarySynthesis) -> None:
        def setting(name: str) -> Any:
            return internals.synthesis_setting(synthesis, name)

        basis = final_basis(setting("basis_gates"))
        device = Device(setting("target"), basis, setting("coupling_map"))
        self._lowering = Lowering(
            read_config(config)[0], device, native=True, t_error=device.t_error
        )
        self._default = internals.with_default_method(synthesis)
        asks_nothing = not (setting("natural_direction") or setting("pulse_optimize"))
        # Otherwise Qiskit's method knows best what a link wants, and how far to approximate.
        small = device.takes_ours and asks_nothing and setting("approximation_degree") == 1
        # Before version 2.4, Qiskit's method itself approximates one-qubit matrices by T gates.
        least = (
            1
            if small or (device.counts_in_t and "rz" in device.basis)
            else 2
            if device.counts_in_t
            else 3
        )
        self._least = max(least, setting("min_qubits"))

    def of_dag(self, dag: DAGCircuit) -> DAGCircuit:
        """Return a circuit with all its unitaries replaced."""
        return self._default.run(self._lowering.run(dag, self._least, own=False))

    def of_matrix(self, unitary: Any, places: list[int] | None) -> DAGCircuit | None:
        """Return the circuit for a matrix in its places among the target's qubits."""
        qubits = qubit_count(len(unitary))
        places = list(range(qubits)) if places is None else places
        if qubits >= self._least:
            return to_dag(self._lowering.of_matrix(unitary, places).gates, qubits)
        wide, narrow = DAGCircuit(), DAGCircuit()
        wide.add_qubits([Qubit() for _ in range(max(places, default=-1) + 1)])
        narrow.add_qubits([wide.qubits[place] for place in places])
        wide.apply_operation_back(UnitaryGate(unitary), narrow.qubits)
        wide = self._default.run(wide)
        if "unitary" in wide.count_ops():
            return None
        narrow.global_phase = wide.global_phase
        for node in wide.topological_op_nodes():
            narrow.apply_operation_back(node.op, node.qargs)
        return narrow


class FlagUnitaries(TransformationPass):
    """Do what a ``UnitarySynthesis`` pass with our method is to do, for all matrices at once."""

    def __init__(self, synthesis: UnitarySynthesis) -> None:
        super().__init__()
        self._synthesis = synthesis

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the circuit with all its unitaries replaced."""
        if "unitary" not in dag.count_ops():
            return dag
        config = internals.synthesis_setting(self._synthesis, "plugin_config")
        return Synthesizer(config, self._synthesis).of_dag(dag)


def _for_call(options: dict[str, Any]) -> Synthesizer | None:
    """Return what serves the plugin's caller, or None if the pass after it will do the work."""
    mend_running_passes()
    synthesis, managed = internals.running_synthesis()
    if synthesis is None:
        shared = {
            key: options.get(key) for key in ("target", "natural_direction", "pulse_optimize")
        }
        coupling_map = (options.get("coupling_map") or (None,))[0]
        synthesis = UnitarySynthesis(
            options.get("basis_gates"), coupling_map=coupling_map, **shared
        )
    return (
        None if managed and _deferred(synthesis) else Synthesizer(options.get("config"), synthesis)
    )


def _deferred(running: UnitarySynthesis) -> bool:
    """Put `FlagUnitaries` after the running pass, if that can be done, and before all like it."""
    controller = internals.running_controller()
    followers = [after for before, after in internals.neighbours(controller) if before is running]
    if not (
        _is_plain(running) and followers and all(isinstance(f, GenericPass) for f in followers)
    ):
        return False
    for follower in followers:
        _require(follower, running)
    for task in filter(_is_plain, internals.passes_of(controller)):
        _require(task, task)
    return True


def _is_plain(task: Any) -> bool:
    if type(task) is not UnitarySynthesis or task.method != "flag":
        return False
    only_unitaries = internals.synthesis_setting(task, "synth_gates") == {"unitary"}
    return only_unitaries and not internals.synthesis_setting(task, "fallback_on_default")


def _require(task: Any, synthesis: UnitarySynthesis) -> None:
    if not any(isinstance(r, FlagUnitaries) and r._synthesis is synthesis for r in task.requires):
        task.requires = [FlagUnitaries(synthesis), *task.requires]


def serve(plugin: Any, unitary: Any, options: dict[str, Any]) -> DAGCircuit | None:
    """Answer a call of the plugin. All calls of one run of a pass are served alike."""
    caller = internals.synthesis_loop(2)
    if caller is None or plugin._served is None or plugin._served[0] is not caller:
        plugin._served = caller, _for_call(options)
    synthesizer = plugin._served[1]
    return synthesizer and synthesizer.of_matrix(
        unitary, (options.get("coupling_map") or (None, None))[1]
    )
