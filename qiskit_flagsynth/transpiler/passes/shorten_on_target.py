"""The pass with which the optimization stage ends."""

import math
from dataclasses import replace

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.reading import Reader
from qiskit_flagsynth.transpiler.shortening.shortener import Shortener, with_fidelity
from qiskit_flagsynth.transpiler.shortening.stages import ANGLE_SPENT, IS_SETTLED, search_settings
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class ShortenOnTarget(TransformationPass):
    """`FlagResynthesis` within a preset pass manager, with the error that is still allowed."""

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._fidelity = settings.circuit_fidelity
        weighs_errors = settings.tradeoff is not None and settings.tradeoff.gate_error is not None
        search = search_settings(settings, level)
        if config.init_method == "flag" and level >= 2:  # Networks were tried before routing.
            search = search._replace(network_width=0)
        if not search.work:  # Only runs of gates on two qubits are merged.
            search = search._replace(width=2)
        self._shortener = Shortener(
            Links(TargetProfile.from_config(config)),
            Reader(0, settings.options),
            search,
            settings.workers,
            angle=None if weighs_errors else 0.0,
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the shortened circuit."""
        shortener, spent, angle = self._shortener, self.property_set[ANGLE_SPENT] or 0.0, 0.0
        if self._fidelity is not None:
            left = math.acos(math.sqrt(self._fidelity)) - spent
            shortener = replace(shortener, angle=max(left, 0.0))
        if not self.property_set[IS_SETTLED]:
            dag, angle = shortener.run_on_dag(dag)
        if self._fidelity is None:
            return dag
        # Rounding may take the bound a last digit below the fidelity that it was derived from.
        return with_fidelity(dag, max(math.cos(spent + angle) ** 2, self._fidelity))
