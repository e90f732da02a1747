"""Qiskit's own pass manager for the target of a stage, and what it makes of a circuit."""

import math

from qiskit import QuantumCircuit
from qiskit.transpiler import (
    PassManagerConfig,
    StagedPassManager,
    TranspilerError,
    generate_preset_pass_manager,
)

from qiskit_flagsynth.bridge.instructions import has_blocks

_COPIED = (
    "initial_layout",
    "layout_method",
    "routing_method",
    "approximation_degree",
    "hls_config",
    "qubits_initially_zero",
)


def plain_preset(config: PassManagerConfig, level: int) -> StagedPassManager:
    """Return the pass manager for a configuration, without this package's stages and plugin."""
    has_target = config.target is not None and len(config.target.operation_names) > 0
    names = [*_COPIED, *(["target"] if has_target else ["basis_gates", "coupling_map"])]
    arguments = {name: getattr(config, name) for name in names}
    return generate_preset_pass_manager(
        level, seed_transpiler=config.seed_transpiler or 0, **arguments
    )


def transpiled_cost(circuit: QuantumCircuit, manager: StagedPassManager) -> float:
    """Return the two-qubit gates that a circuit ends with, or infinity if it cannot be compiled."""
    try:
        return two_qubit_count(manager.run(circuit))
    except TranspilerError:
        return math.inf


def two_qubit_count(circuit: QuantumCircuit) -> int:
    """Return the number of gates on two or more qubits. A body of control flow counts once."""
    return sum(
        sum(map(two_qubit_count, item.operation.blocks))
        if has_blocks(item)
        else len(item.qubits) > 1 and not item.is_directive()
        for item in circuit.data
    )
