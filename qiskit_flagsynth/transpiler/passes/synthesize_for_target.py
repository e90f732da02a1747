"""The pass with which the init stage opens."""

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.runtime.config import Config
from qiskit_flagsynth.transpiler.lowering.budget import (
    distance_of,
    fidelity_at,
    own_distance,
    with_fidelity,
)
from qiskit_flagsynth.transpiler.lowering.for_target import LoweredCircuit
from qiskit_flagsynth.transpiler.matching.keep import CLEAR_WIN
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.shortener import merged_size
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile
from qiskit_flagsynth.transpiler.targets.unrolling import unroller


class SynthesizeForTarget(TransformationPass):
    """`FlagSynthesis` within a preset pass manager, as `LoweredCircuit` does it.

    If any error is allowed, ``metadata["fidelity"]`` of the result has what is left of it.
    """

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._settings, self._config, self._level = settings, config, level

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit."""
        settings, spent, left = self._settings, 0.0, 0.0
        is_stated = settings.circuit_fidelity is not None
        if is_stated:
            given = dag_to_circuit(dag, copy_operations=False)
            spent = own_distance(given, self._config.hls_config) or 0.0
            left = max(distance_of(settings.circuit_fidelity or 1.0) - spent, 0.0)
        lowered = LoweredCircuit(dag, settings, self._config, self._level, left)
        if lowered.first is not None:
            ways = [lowered.first.circuit, *lowered.alternatives(for_routing=False)]
            best = min(ways, key=lambda way: self._cost(way, dag)) if len(ways) > 1 else ways[0]
            dag, spent = circuit_to_dag(best, copy_operations=False), spent + lowered.first.distance
            # The preparations were given all of the error, so none is left for a later stage.
            spent = max(spent, left) if lowered.prepares_states else spent
        return with_fidelity(dag, fidelity_at(spent)) if is_stated else dag

    def _cost(self, circuit: QuantumCircuit, given: DAGCircuit) -> float:
        """Return a circuit's two-qubit gates before routing, which favours the one given."""
        profile = TargetProfile.from_config(self._config)
        count = merged_size(unroller(self._config, max_qubits=2)(circuit), Links(profile).entangler)
        is_left_to_qiskit = profile.needs_routing and circuit.count_ops() == given.count_ops()
        return count * (CLEAR_WIN if is_left_to_qiskit else 1)
