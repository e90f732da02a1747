"""Lowering the matrices and states of a circuit within a preset pass manager."""

from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig

from qiskit_flagsynth.library.base import ControlledFlagGate, FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.runtime.config import Config
from qiskit_flagsynth.transpiler.lowering.budget import matrix_share, prepares_states
from qiskit_flagsynth.transpiler.lowering.whole_circuit import Lowered, Lowering
from qiskit_flagsynth.transpiler.matching.controls import ControlStyle
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

# A circuit is lowered in several ways only if no matrix that is searched has more qubits than this,
# and if the first way has no more gates than this. Each way takes as long as the first.
_MAX_QUBITS, _MAX_GATES = 4, 5000
# Above these numbers of qubits, Qiskit takes far longer than this package for a matrix or a state.
_SLOW_MATRIX, _SLOW_STATE = 7, 10


class LoweredCircuit:
    """A circuit whose matrices and states have been synthesised for a target.

    Unitaries on one or two qubits are left, and so are operations that the target runs or that the
    ``hls_config`` names.

    Args:
        dag: The circuit, which is not changed.
        settings: What the plugin config asks for.
        config: The pass manager's configuration.
        level: The optimization level.
        max_distance: The distance arccos(√F) that the whole circuit may still move. Unitaries take
            their share of it, by their share of the gates, if a later stage can use the rest.
    """

    def __init__(
        self,
        dag: DAGCircuit,
        settings: Config,
        config: PassManagerConfig,
        level: int,
        max_distance: float,
    ) -> None:
        profile = TargetProfile.from_config(config)
        lowering = Lowering(
            settings.options,
            profile,
            initially_zero=config.qubits_initially_zero,
            kept=profile.basis | set(config.hls_config.methods if config.hls_config else ()),
            t_error=profile.t_error,
            tradeoff=settings.tradeoff,
            in_preset=True,
            elides_swaps=level >= 2 and config.routing_method != "none",
            cancels_inverses=level >= 1,
        )
        self._dag, self._matched = dag, lowering.match(dag)
        #: The circuit has a gate whose action is specified on only some inputs.
        self.prepares_states = self._matched is not None and prepares_states(self._matched)
        #: The result, or None if there was nothing to synthesise.
        self.first: Lowered | None = None
        if self._matched is not None:
            is_shared = config.optimization_method == "flag" and not self.prepares_states
            share = matrix_share(self._matched) if is_shared and max_distance else 1.0
            lowering = replace(lowering, max_distance=share * max_distance)
            self.first = lowering.rewrite(self._matched)
        self._lowering = lowering

    @property
    def is_large(self) -> bool:
        """Whether Qiskit would take minutes to synthesise one of the matrices or states."""
        items = () if self._matched is None else self._matched.data
        gates = (item.operation for item in items if len(item.qubits) > _SLOW_MATRIX)
        return any(
            isinstance(gate, UnitaryGate | FlagUnitaryGate)
            or (isinstance(gate, FlagGate) and gate.num_qubits > _SLOW_STATE)
            for gate in gates
        )

    @property
    def is_one_generic_matrix(self) -> bool:
        """Whether all two-qubit gates come from one matrix, in which no structure was found."""
        if self._matched is None or self.first is None:
            return False
        wide = [i for i in self._matched.data if len(i.qubits) > 1 and not i.is_directive()]
        if len(wide) != 1 or not isinstance(wide[0].operation, UnitaryGate | FlagUnitaryGate):
            return False
        qubits = len(wide[0].qubits)
        return bool(self.first.circuit.num_nonlocal_gates() >= (4**qubits - 3 * qubits - 1) / 4)

    def alternatives(self, *, for_routing: bool) -> Iterator[QuantumCircuit]:
        """Yield the other exact ways to lower a small circuit.

        Controlled gates, as in phase estimation, can be lowered in several styles. With
        ``for_routing``, a gate that could be built for a line or for all pairs is built both ways.
        """
        lowering, profile = self._lowering, self._lowering.profile
        if self._matched is None or self.first is None or len(self.first.circuit) > _MAX_GATES:
            return
        is_exact = lowering.tradeoff is None and not lowering.max_distance
        custom = (item.operation for item in self._matched.data if not item.is_standard_gate())
        gates = [gate for gate in custom if isinstance(gate, FlagGate | UnitaryGate)]
        is_small = all(gate.num_qubits <= _MAX_QUBITS for gate in gates)
        if profile.is_clifford_t or not (profile.basis and is_exact and is_small):
            return
        has_controls = any(isinstance(gate, ControlledFlagGate) for gate in gates)
        seen: list[QuantumCircuit] = []
        for style in ControlStyle if has_controls else [lowering.control_style]:
            styled = replace(lowering, control_style=style)
            matched = self._matched if styled == lowering else styled.match(self._dag)
            if matched is None:
                yield dag_to_circuit(self._dag)
            elif matched not in seen:
                seen.append(matched)
                found = self.first if styled == lowering else styled.rewrite(matched)
                yield from [found.circuit] * (found is not self.first)
                for connectivity in sorted(found.rejected) if for_routing else ():
                    yield replace(styled, prefers=connectivity).rewrite(matched).circuit
