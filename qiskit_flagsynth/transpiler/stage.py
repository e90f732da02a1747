"""The init stage behind ``init_method="flag"``."""

from collections.abc import Collection
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers import builtin_plugins, common

from qiskit_flagsynth.bridge.internals import clifford_t_config
from qiskit_flagsynth.inputs.options import checked_config
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.transpiler.basis import counts_in_cx
from qiskit_flagsynth.transpiler.flag_synthesis import FlagSynthesis


class _StageSynthesis(FlagSynthesis):
    """`FlagSynthesis` for a known target, which treats two-qubit unitaries as Qiskit does."""

    def __init__(self, basis: Collection[str], routed: bool, **config: Any) -> None:
        super().__init__(**config)
        self._basis, self._routed = basis, routed

    def _lowered(self, gate: FlagGate) -> QuantumCircuit:
        if not isinstance(gate, FlagUnitaryGate) or gate.num_qubits != 2:
            return super()._lowered(gate)
        circuit = QuantumCircuit(2)
        if not counts_in_cx(self._basis):
            circuit.unitary(gate.to_matrix(), circuit.qubits)
        elif self._routed:  # The router does best with the block still in one piece.
            circuit.append(gate, circuit.qubits)
        else:
            return super()._lowered(gate)
        return circuit


def init_stage(config: PassManagerConfig, optimization_level: int | None) -> PassManager:
    """Return `FlagSynthesis` followed by the stage that Qiskit would have used."""
    basis = set(config.target.operation_names if config.target else config.basis_gates or ())
    settings = {}
    if config.unitary_synthesis_method in ("flag", "default"):  # Else the config is not for us.
        settings = checked_config(config.unitary_synthesis_plugin_config)
    stage = PassManager([_StageSynthesis(basis, config.coupling_map is not None, **settings)])
    default = _default_stage(config, optimization_level)
    return stage if default is None else stage + default


def _default_stage(config: PassManagerConfig, level: int | None) -> PassManager | None:
    clifford_t = getattr(builtin_plugins, "CliffordTInitPassManager", None)
    if clifford_t is not None and common.is_clifford_t_basis(config.basis_gates, config.target):
        return clifford_t().pass_manager(clifford_t_config(config), level)
    return builtin_plugins.DefaultInitPassManager().pass_manager(config, level)
