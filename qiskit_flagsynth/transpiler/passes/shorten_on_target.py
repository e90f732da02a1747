"""The pass with which the optimization stage ends."""

import math
from dataclasses import replace

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.transpiler.passes.flag_resynthesis import shortened_dag
from qiskit_flagsynth.transpiler.shortening.effort import ANGLE_SPENT, IS_SETTLED, search_settings
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.reading import Reader
from qiskit_flagsynth.transpiler.shortening.shortener import Shortener
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile


class ShortenOnTarget(TransformationPass):
    """`FlagResynthesis` within a preset pass manager, with what the init stage left of the error."""

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._fidelity = settings.circuit_fidelity
        weighs_errors = settings.tradeoff is not None and settings.tradeoff.gate_error is not None
        search = search_settings(settings, level)
        self._shortener = Shortener(
            Links(TargetProfile.from_config(config)),
            Reader(0, settings.options),
            search._replace(rebuilds=config.init_method != "flag" or level < 2),
            settings.workers,
            angle=None if weighs_errors else 0.0,
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the shortened circuit."""
        shortener, spent = self._shortener, self.property_set[ANGLE_SPENT] or 0.0
        if self._fidelity is not None:
            left = max(math.acos(math.sqrt(self._fidelity)) - spent, 0.0)
            shortener = replace(shortener, angle=left)
        if not self.property_set[IS_SETTLED]:
            dag = shortened_dag(dag, shortener)
        if self._fidelity is not None:
            reached = (
                dag.metadata["fidelity"]
                if shortener.angle and not self.property_set[IS_SETTLED]
                else 1.0
            )
            total = math.acos(math.sqrt(reached)) + spent
            dag.metadata = {
                **(dag.metadata or {}),
                "fidelity": max(math.cos(total) ** 2, self._fidelity),
            }
        return dag
