"""Our gates in a transpile that has none of our flags."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, Target

from qiskit_flagsynth.bridge.internals import clean_qubits
from qiskit_flagsynth.bridge.running import mend_running_passes
from qiskit_flagsynth.inputs.options import OPTION_NAMES, read_config
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.transpiler.device import Device
from qiskit_flagsynth.transpiler.lowering import Lowering


def circuit_for(
    plugin: Any,
    gate: Any,
    coupling_map: CouplingMap | None,
    target: Target | None,
    qubits: Any,
    given: dict[str, Any],
) -> QuantumCircuit | None:
    """Return the gate's circuit for a target, with the options that an ``HLSConfig`` gave."""
    if not isinstance(gate, FlagGate):  # QPY gives back a plain gate of the same name.
        return None
    config = {name: given[name] for name in OPTION_NAMES & given.keys()}
    device, fresh = Device(target, None, coupling_map), gate._fresh
    if not config and (device.runs_matrices or not (device.basis or device.laid_out)):
        return None
    # A preparation's other columns depend on its method, and have to be out of sight.
    if fresh != [] and not (
        (config or device.laid_out) and fresh and clean_qubits(given) >= set(fresh)
    ):
        return None
    mend_running_passes()
    owner = given.get("hls_data"), config
    if owner[0] is None or plugin._served is None or plugin._served[0] != owner:
        plugin._served = owner, Lowering(read_config(config)[0], device)
    places = list(given.get("input_qubits") or qubits or range(gate.num_qubits))
    return plugin._served[1].of_gate(gate, places).circuit(gate.num_qubits)
