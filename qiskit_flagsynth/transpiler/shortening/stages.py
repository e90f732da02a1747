"""What the init and optimization stages share when they shorten a circuit.

From level 2, Qiskit's passes round a small angle or a nearly special two-qubit block, by up to
1e-4. A fitted circuit has arbitrary angles, of which a few are that small by chance. So once a
circuit has been rewritten, passes that never round take the place of Qiskit's.
"""

from qiskit.transpiler import PassManager, PassManagerConfig, PropertySet
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import (
    ContractIdleWiresInControlFlow,
    ElidePermutations,
    Optimize1qGatesDecomposition,
)
from qiskit.transpiler.preset_passmanagers import generate_unroll_3q

from qiskit_flagsynth.inputs.config import Config
from qiskit_flagsynth.jobs.circuits import WORK_PER_GATE, Settings

#: The key in the property set that says that the circuit is one matrix, which has been searched.
IS_SETTLED = "flag_is_settled"
#: The key that says that the init stage put a shorter form in the place of the circuit.
IS_REWRITTEN = "flag_is_rewritten"
#: The key for the part of the allowed error, as arccos(√F), that the circuit's matrices took.
ANGLE_SPENT = "flag_angle_spent"

# For each optimization level: the work at each unit of its effort, the most qubits in a block that
# is synthesised from its matrix, and the most in a Pauli network.
_LEVELS = ((0.0, 3, 10), (0.2, 3, 10), (0.1, 3, 10), (3.0, 4, 16))


def search_settings(config: Config, level: int, share: float = 1.0) -> Settings:
    """Return the settings for a share of the work of an optimization level."""
    factor, width, network_width = _LEVELS[level]
    work = WORK_PER_GATE * config.options.effort * factor * share
    return Settings(work, width, config.options, network_width)


def is_rewritten(properties: PropertySet) -> bool:
    """Tell whether the circuit has to be kept from Qiskit's passes that round."""
    return bool(properties[IS_REWRITTEN])


def is_not_rewritten(properties: PropertySet) -> bool:
    """Tell whether the circuit is to go through Qiskit's own stages."""
    return not properties[IS_REWRITTEN]


def exact_init(config: PassManagerConfig) -> PassManager:
    """Return the part of Qiskit's init stage that a rewritten circuit needs."""
    stage = generate_unroll_3q(
        config.target,
        config.basis_gates,
        hls_config=config.hls_config,
        qubits_initially_zero=config.qubits_initially_zero,
    )
    if config.routing_method != "none":
        stage.append(ElidePermutations())
    stage.append(ContractIdleWiresInControlFlow())
    return stage


def exact_optimization(config: PassManagerConfig) -> list[BasePass]:
    """Return the part of Qiskit's optimization stage that a rewritten circuit needs."""
    return [Optimize1qGatesDecomposition(config.basis_gates, config.target)]
