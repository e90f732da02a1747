"""Opening a circuit's gates until only small standard gates are left."""

from collections.abc import Collection

from qiskit.transpiler import PassManagerConfig
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES


def unroller(
    config: PassManagerConfig, *, max_qubits: int, min_qubits: int = 0, opened: Collection[str] = ()
) -> HighLevelSynthesis:
    """Return the pass that opens gates. Unitaries, and operations that the target runs, stay.

    Args:
        config: Has the target, and says how to synthesise high-level gates.
        max_qubits: Standard gates on up to this many qubits stay.
        min_qubits: All operations on fewer qubits stay.
        opened: The names of standard gates that are opened even so.
    """
    small = {name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= max_qubits}
    return HighLevelSynthesis(
        config.hls_config,
        basis_gates=sorted({*small.difference(opened), *(config.basis_gates or ()), "unitary"}),
        min_qubits=min_qubits,
        qubits_initially_zero=config.qubits_initially_zero,
    )
