"""The circuit of one matrix or gate, for one target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qiskit_flagsynth.decompositions.structure.factors import reorder
from qiskit_flagsynth.decompositions.structure.search import generic_pair
from qiskit_flagsynth.inputs.arrays import is_small_and_exact, unitary_matrix
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.jobs.clifford_t import as_named_gates, fewest_t_gates
from qiskit_flagsynth.jobs.tiny_angles import avoid_tiny_angles
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.transpiler.lowering.cache import CircuitCache, matrix_key
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile
from qiskit_flagsynth.transpiler.targets.routing import ConnectivityChooser, Synthesized

# Up to this many qubits, the definition of a state preparation is often as cheap as any circuit.
_SMALL_PREPARATION = 4


class Synthesizer:
    """Synthesises matrices and this package's gates for a target, and remembers the results.

    Args:
        options: The options of the pass or plugin.
        profile: The target.
        rebase: Write the target's own one-qubit gates, which spares Qiskit most of its translation.
        elides_swaps: Qiskit will replace swaps by relabelling qubits.
        t_error: Take the fewest T gates at about this error, in place of the fewest CX gates.
        max_trials: The most circuits to route on trial. With a limit, a result depends on the
            calls before it, so such a synthesizer must serve only one circuit.
        prefers_unrouted: As in `ConnectivityChooser`.
    """

    def __init__(
        self,
        options: Options,
        profile: TargetProfile,
        *,
        rebase: bool = False,
        elides_swaps: bool = False,
        t_error: float | None = None,
        max_trials: int | None = None,
        prefers_unrouted: bool = False,
    ) -> None:
        self.options, self.profile, self._t_error = options, profile, t_error
        self._rebase = profile.rebase if rebase and t_error is None else None
        choice: dict[str, Any] = {
            "elides_swaps": elides_swaps,
            "max_trials": max_trials,
            "prefers_unrouted": prefers_unrouted,
        }
        self._chooser, self._cache = ConnectivityChooser(profile, **choice), CircuitCache()
        #: Two synthesizers with equal settings give the same circuits.
        self.settings = vars(options), profile.key, rebase, t_error, choice

    def of_matrix(self, unitary: Any, places: Sequence[int]) -> Synthesized:
        """Return the circuit for a matrix that acts on these qubits of a larger circuit."""
        options = self.options
        is_lenient = options.atol >= Options.atol and options.max_qubits >= 3
        if is_lenient and is_small_and_exact(unitary):
            matrix = unitary.copy()
        else:
            matrix = unitary_matrix(unitary, options)
        if len(matrix) == 4 and self._t_error is None:
            expect_work(matrix.size)
            if (gates := generic_pair(matrix)) is not None:
                return self._rebased(Synthesized(gates))
        return self._of_unitary(matrix, places, options)

    def of_gate(self, gate: FlagGate, places: Sequence[int]) -> Synthesized:
        """Return the circuit for a gate that acts on these qubits of a larger circuit."""
        options = gate._options.under(self.options)
        if isinstance(gate, FlagUnitaryGate):
            return self._of_unitary(gate._matrix.copy(), places, options)
        # A gate and its inverse share one circuit, and so always undo each other.
        forwards, is_inverse = gate._forwards()
        key = forwards._fingerprint(), options, options.pinned
        found = self._cache.get(key, lambda: self._of_forward_gate(forwards, options))
        return self._rebased(found.inverse() if is_inverse else found)

    def _of_forward_gate(self, gate: FlagGate, options: Options) -> Synthesized:
        if self._t_error is not None and not gate.is_parameterized():
            return self._fewest_t_gates(gate._decompose, gate.num_qubits, options, gate._promised())
        best = self._chooser.cheapest(gate._decompose, gate.num_qubits, options)
        is_small_preparation = not gate._domain.is_whole and gate.num_qubits <= _SMALL_PREPARATION
        is_all_to_all = not (options.line or self.profile.has_layout)
        if not (is_small_preparation and options.method == "auto" and is_all_to_all):
            return best
        # Plain Qiskit would use the definition. A tie keeps what its peephole passes find there.
        defined = Synthesized(gate._decompose(gate._options))
        return min(defined, best, key=lambda found: found.gates.cost)

    def _of_unitary(self, matrix: Array, places: Sequence[int], options: Options) -> Synthesized:
        # Every line follows the order of the qubits in the circuit, so that all the lines agree.
        may_choose_line = options.method == "auto" and not options.line and len(places) > 2
        order = (
            np.argsort(places).tolist() if may_choose_line and self.profile.needs_routing else []
        )

        def build(chosen: Options) -> Gates:
            if not (order and chosen.line):
                return avoid_tiny_angles(matrix, chosen)
            reordered = np.ascontiguousarray(reorder(matrix, order, order))
            return avoid_tiny_angles(reordered, chosen).on(order)

        def synthesize() -> Synthesized:
            if self._t_error is not None:
                return self._fewest_t_gates(build, len(places), options, matrix)
            return self._rebased(self._chooser.cheapest(build, len(places), options))

        return self._cache.get((matrix_key(matrix), options, options.pinned, *order), synthesize)

    def _fewest_t_gates(
        self,
        build: Callable[[Options], Gates],
        qubits: int,
        options: Options,
        columns: Array | None,
    ) -> Synthesized:
        assert self._t_error is not None
        on_line = self.profile.needs_routing and options.method == "auto" and not options.pinned

        def build_for_target(chosen: Options) -> Gates:
            if on_line and chosen.method == "auto":
                chosen = replace(chosen, connectivity="line")
            return build(chosen)

        gates = fewest_t_gates(build_for_target, qubits, columns, options, self._t_error)
        return Synthesized(as_named_gates(gates, qubits) or gates)

    def _rebased(self, found: Synthesized) -> Synthesized:
        if self._rebase is None or found.gates.table.dtype == object:
            return found
        table, phase = self._rebase(found.gates.table)
        return Synthesized(Gates(table, found.gates.phase + phase), found.swaps)
