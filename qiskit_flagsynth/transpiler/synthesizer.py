"""The unitary synthesis plugin's work, and what it remembers within one pass."""

import hashlib
from typing import Any

from qiskit.circuit import Qubit
from qiskit.circuit.library import UnitaryGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import UnitarySynthesis

from qiskit_flagsynth.bridge.circuits import to_dag
from qiskit_flagsynth.bridge.equivalences import teach_running_translators
from qiskit_flagsynth.inputs.arrays import is_small_and_exact, unitary_matrix
from qiskit_flagsynth.inputs.options import Options, checked_config
from qiskit_flagsynth.jobs.sturdy import sturdy_unitary
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.transpiler.basis import counts_in_cx, rebasing_for

# Results are forgotten once they hold this many gates, which is about 40 MB.
_REMEMBERED_GATES = 1 << 20


class Synthesizer:
    """Synthesis for one config and one basis. A repeated matrix is synthesised once."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._config = checked_config(options.get("config"))
        self._basis = options.get("basis_gates")
        self._default_checks = self._config.keys().isdisjoint(["atol", "max_qubits"])
        self._options = Options(**self._config)
        self._counts_in_cx = counts_in_cx(self._basis or ())
        self._rebase = rebasing_for(self._basis or ())
        self._known: dict[bytes, Gates] = {}
        self._gates = 0
        self._default_pass: UnitarySynthesis | None = None
        teach_running_translators()

    def serves(self, options: dict[str, Any]) -> bool:
        """Tell whether a call has this config and basis."""
        config, basis = options.get("config"), options.get("basis_gates")
        return ({} if config is None else config) == self._config and basis == self._basis

    def synthesize(self, unitary: Any, options: dict[str, Any]) -> DAGCircuit:
        """Return the circuit for a matrix."""
        if self._default_checks and is_small_and_exact(unitary):
            matrix = unitary.copy()
        else:
            matrix = unitary_matrix(unitary, self._options)
        if len(matrix) == 4 and not self._counts_in_cx:
            # One RZZ or iSWAP can do the work of two CX gates, and Qiskit knows how.
            return self._by_default_method(matrix, options)
        key = hashlib.blake2b(matrix.data).digest()
        if key not in self._known:
            if self._gates > _REMEMBERED_GATES:
                self._known, self._gates = {}, 0
            gates = sturdy_unitary(matrix, self._options)
            if self._rebase is not None:
                table, phase = self._rebase(gates.table)
                gates = Gates(table, gates.phase + phase)
            self._known[key] = gates
            self._gates += len(gates.table)
        return to_dag(self._known[key], qubit_count(len(matrix)))

    def _by_default_method(self, matrix: Array, options: dict[str, Any]) -> DAGCircuit:
        """Run Qiskit's own pass on a two-qubit block, in its place among the target's qubits."""
        coupling_map, places = options.get("coupling_map", (None, [0, 1]))
        if self._default_pass is None:
            shared = {
                key: options.get(key) for key in ("target", "natural_direction", "pulse_optimize")
            }
            self._default_pass = UnitarySynthesis(self._basis, coupling_map=coupling_map, **shared)
        wide, narrow = DAGCircuit(), DAGCircuit()
        wide.add_qubits([Qubit() for _ in range(max(places) + 1)])
        narrow.add_qubits([wide.qubits[place] for place in places])
        wide.apply_operation_back(UnitaryGate(matrix, check_input=False), narrow.qubits)
        wide = self._default_pass.run(wide)
        narrow.global_phase = wide.global_phase
        for node in wide.topological_op_nodes():
            narrow.apply_operation_back(node.op, node.qargs)
        return narrow
