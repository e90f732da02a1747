"""The pass with which the init stage opens."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.library.base import ControlledFlagGate, FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.transpiler.lowering.effort import matrix_share
from qiskit_flagsynth.transpiler.lowering.whole_circuit import Lowering
from qiskit_flagsynth.transpiler.matching.controls import ControlStyle
from qiskit_flagsynth.transpiler.shortening.stages import ANGLE_SPENT, IS_SETTLED
from qiskit_flagsynth.transpiler.targets.preset import plain_preset, transpiled_cost
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# A circuit is lowered in several ways only if no matrix has more qubits than this, and if the
# first way has no more gates than this.
_MAX_QUBITS, _MAX_GATES = 4, 5000


class SynthesizeForTarget(TransformationPass):
    """`FlagSynthesis` within a preset pass manager. Unitaries on one or two qubits are left.

    Operations that the target runs, or that the ``hls_config`` names, stay as they are.

    Small controlled gates, as in phase estimation, can be lowered in several ways. The cheapest
    depends on the routing and the peephole passes, so each way is compiled on trial.
    """

    def __init__(self, settings: Config, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._config, self._level = config, level
        profile = TargetProfile.from_config(config)
        self._lowering = Lowering(
            settings.options,
            profile,
            initially_zero=config.qubits_initially_zero,
            kept=profile.basis | set(config.hls_config.methods if config.hls_config else ()),
            t_error=profile.t_error,
            tradeoff=settings.tradeoff,
            circuit_fidelity=settings.circuit_fidelity,
            in_preset=True,
            elides_swaps=level >= 2 and config.routing_method != "none",
            cancels_inverses=level >= 1,
        )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the lowered circuit."""
        matched = self._lowering.match(dag)
        if matched is None:
            return dag
        ways = [self._within_share(matched).rewrite(matched)]
        self.property_set[IS_SETTLED] = _is_one_generic_matrix(matched, ways[0])
        if self._has_choices(matched) and len(ways[0]) <= _MAX_GATES:
            for way in self._other_ways(dag):
                ways += [] if way in ways else [way]
        if len(ways) > 1:
            manager = plain_preset(self._config, self._level)
            ways.sort(key=functools.partial(transpiled_cost, manager=manager))
        return circuit_to_dag(ways[0], copy_operations=False)

    def _within_share(self, matched: QuantumCircuit) -> Lowering:
        """Return the lowering with the matrices' share of the allowed error, and record that."""
        fidelity = self._lowering.circuit_fidelity
        if fidelity is None:
            return self._lowering
        share = matrix_share(matched) if self._config.optimization_method == "flag" else 1.0
        angle = self.property_set[ANGLE_SPENT] = share * math.acos(math.sqrt(fidelity))
        return replace(self._lowering, circuit_fidelity=max(math.cos(angle) ** 2, fidelity))

    def _has_choices(self, matched: QuantumCircuit) -> bool:
        profile = self._lowering.profile
        is_exact = self._lowering.tradeoff is None and self._lowering.circuit_fidelity is None
        if profile.is_clifford_t or profile.is_uneven or not (profile.basis and is_exact):
            return False
        custom = (item.operation for item in matched.data if not item.is_standard_gate())
        gates = [gate for gate in custom if isinstance(gate, FlagGate | UnitaryGate)]
        is_small = all(gate.num_qubits <= _MAX_QUBITS for gate in gates)
        return is_small and any(isinstance(gate, ControlledFlagGate) for gate in gates)

    def _other_ways(self, dag: DAGCircuit) -> Iterator[QuantumCircuit]:
        seen: list[QuantumCircuit] = []
        for style in ControlStyle:
            lowering = replace(self._lowering, control_style=style)
            matched = lowering.match(dag)
            if matched is None:
                yield dag_to_circuit(dag)
            elif matched not in seen:
                seen.append(matched)
                if style is not self._lowering.control_style:
                    yield lowering.rewrite(matched)
                if lowering.profile.needs_routing:
                    yield replace(lowering, prefers_unrouted=True).rewrite(matched)


def _is_one_generic_matrix(matched: QuantumCircuit, lowered: QuantumCircuit) -> bool:
    """Tell whether all two-qubit gates come from one matrix, in which no structure was found."""
    wide = [item for item in matched.data if len(item.qubits) > 1 and not item.is_directive()]
    if len(wide) != 1 or not isinstance(wide[0].operation, UnitaryGate | FlagUnitaryGate):
        return False
    qubits = len(wide[0].qubits)
    return bool(lowered.num_nonlocal_gates() >= (4**qubits - 3 * qubits - 1) / 4)
