"""The pass that shortens a circuit while its qubits are still free to move."""

from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.transpiler.passes.shorten_on_target import ShortenOnTarget
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.reading import Reader
from qiskit_flagsynth.transpiler.shortening.shortener import Shortener
from qiskit_flagsynth.transpiler.shortening.stages import (
    IS_REWRITTEN,
    IS_SETTLED,
    exact_init,
    exact_optimization,
    search_settings,
)
from qiskit_flagsynth.transpiler.targets.preset import plain_preset, transpiled_cost
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES, TargetProfile

# The share of a level's work that each search before routing gets.
_SHARE = 0.2


class ShortenBeforeRouting(TransformationPass):
    """`FlagResynthesis` within the init stage, where Toffoli gates and Pauli strings still show.

    Fewer gates may route worse. So the circuit as it is and its shorter forms are each compiled
    on trial, with the seed that Qiskit will use, and the one that ends cheapest goes on.
    """

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._settings, self._config, self._level = settings, config, level
        self._profile = TargetProfile.from_config(config)
        search = search_settings(settings, level, _SHARE)
        if self._profile.needs_routing:
            search = search._replace(options=replace(search.options, connectivity="line"))
        self._shortener = Shortener(
            Links(TargetProfile()),
            Reader(2, settings.options, self._profile.basis),
            search,
            settings.workers,
            elides_swaps=config.routing_method != "none",
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the form of the circuit that compiles to the fewest two-qubit gates."""
        if self.property_set[IS_SETTLED]:
            return dag
        given, config = dag_to_circuit(dag), self._config
        forms = list(self._shorter_forms(given))
        if not forms:
            return dag
        manager = plain_preset(config, self._level)
        plain_cost = transpiled_cost(given, manager)
        # These stages do what will follow, but with no search, which can only gain more.
        no_search = Config(replace(self._settings.options, effort=0))
        manager.init = exact_init(config)
        manager.optimization = PassManager(
            [*exact_optimization(config), ShortenOnTarget(no_search, config, self._level)]
        )
        costs = [transpiled_cost(form, manager) for form in forms]
        if min(costs) >= plain_cost:
            return dag
        self.property_set[IS_REWRITTEN] = True
        return circuit_to_dag(forms[costs.index(min(costs))])

    def _shorter_forms(self, circuit: QuantumCircuit) -> Iterator[QuantumCircuit]:
        config, shorteners = self._config, [self._shortener]
        plain = [name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= 3]
        unrolled = HighLevelSynthesis(
            config.hls_config,
            equivalence_library=SessionEquivalenceLibrary,
            basis_gates=sorted({*plain, *self._profile.basis, "unitary"}),
            qubits_initially_zero=config.qubits_initially_zero,
        )(circuit)
        if self._profile.needs_routing and self._level == 3:
            shorteners.append(replace(self._shortener, keeps_pairs=True))
        for shortener in shorteners:
            if (found := shortener.run(unrolled)) is not None:
                yield found.circuit
