"""The pass with which the optimization stage ends."""

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.runtime.config import Config
from qiskit_flagsynth.transpiler.lowering.budget import distance_of, fidelity_at, with_fidelity
from qiskit_flagsynth.transpiler.shortening.shortener import shortener_for
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class ShortenOnTarget(TransformationPass):
    """`FlagResynthesis` within a preset pass manager, with the error that is still allowed."""

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._settings, self._config, self._level = settings, config, level
        self._profile = TargetProfile.from_config(config)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the shortened circuit."""
        wanted, spent, left = self._settings.circuit_fidelity, 0.0, 0.0
        if wanted is not None:
            # The init stage states the fidelity that its synthesis has left.
            known = dag.metadata or {} if self._config.init_method == "flag" else {}
            spent = distance_of(known.get("fidelity", 1.0))
            left = max(distance_of(wanted) - spent, 0.0)
        keeps_pairs = self._config.routing_method == "none" and not self._profile.has_layout
        shortener = shortener_for(self._profile, self._settings, self._level, left, keeps_pairs)
        dag, distance = shortener.run_on_dag(dag)
        if wanted is None:
            return dag
        # Rounding may take the bound a last digit below the fidelity that it was derived from.
        reached = fidelity_at(spent + distance)
        return with_fidelity(dag, max(reached, wanted) if left else reached)
