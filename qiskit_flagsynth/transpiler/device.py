"""What a target wants: its gates, and whether it has to be routed."""

import functools
from collections.abc import Callable, Collection

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, PassManager, Target, generate_preset_pass_manager

from qiskit_flagsynth.bridge.uneven import local_gates
from qiskit_flagsynth.jobs.clifford_t import DEFAULT_PRECISION
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.tables.rebase import with_sx_gates, with_u_gates

_STANDARD = get_standard_gate_name_mapping()
_LIKE_CX = {"cx", "cy", "cz", "ecr"}
_NEVER_BETTER = {"swap", "ch"}
_CONTINUOUS = {"u", "u3", "u2", "u1", "p", "r", "rx", "ry", "rz"}


class Device:
    """A target, or a basis and a coupling map, any of which may be missing."""

    def __init__(
        self,
        target: Target | None = None,
        basis: Collection[str] | None = None,
        coupling_map: CouplingMap | None = None,
    ) -> None:
        names = set(target.operation_names) if target is not None else set()
        self.basis = names or set(basis or ())
        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()
        self._edges = set() if coupling_map is None else set(coupling_map.get_edges())
        #: The circuit will be laid out, so the user has to heed a permutation anyway.
        self.laid_out = coupling_map is not None
        links, size = (
            {frozenset(edge) for edge in self._edges},
            0 if coupling_map is None else coupling_map.size(),
        )
        #: Some qubits are not linked.
        self.routed = len(links) < size * (size - 1) // 2
        local = local_gates(target)
        self._uniform = not local
        self._pairs = {n for n in self.basis if n in _STANDARD and _STANDARD[n].num_qubits == 2}
        #: Links differ in their gates.
        self.mixed = sum(gate.num_qubits == 2 for gate in local.values()) > 1

    @property
    def runs_matrices(self) -> bool:
        """Whether it is a simulator, for which synthesis only adds gates."""
        return "unitary" in self.basis

    @property
    def counts_in_cx(self) -> bool:
        """Whether the fewest CX gates are also the fewest two-qubit gates."""
        pairs = self._pairs
        return not self.basis or bool(pairs & _LIKE_CX and pairs <= _LIKE_CX | _NEVER_BETTER)

    @property
    def mirrors(self) -> bool:
        """Whether a CX is cheaper with a swap than without, and any qubits may change places."""
        return self._pairs - _NEVER_BETTER == {"iswap"} and not self.routed

    @property
    def takes_ours(self) -> bool:
        """Whether RY, RZ and a CX in either direction are the best gates on every link."""
        symmetric = all(edge[::-1] in self._edges for edge in self._edges)
        native = not self.basis or ({"cx", "ry", "rz"} <= self.basis and self.counts_in_cx)
        return native and symmetric and self._uniform

    @property
    def counts_in_t(self) -> bool:
        """Whether it has T gates, and no continuous gate but the RZ that Qiskit turns into them."""
        between = {"rz"} if {"t", "tdg", "h", "s", "sxdg", "dcx"} <= self.basis else set()
        return not self.basis.isdisjoint({"t", "tdg"}) and self.basis & _CONTINUOUS <= between

    @property
    def t_error(self) -> float | None:
        """About the error to which Qiskit approximates a matrix, if it has to."""
        return DEFAULT_PRECISION if self.counts_in_t else None

    @property
    def rebase(self) -> Callable[[Array], tuple[Array, float]] | None:
        """What rewrites a table for a basis that has continuous gates but no RY."""
        if self._uniform and ("ry" in self.basis or self.basis.isdisjoint(_CONTINUOUS)):
            return None
        if self._uniform and {"rz", "sx"} <= self.basis and "u" not in self.basis:
            return with_sx_gates
        keep_rz = "rz" in self.basis or "u" not in self.basis
        return lambda table: with_u_gates(table, keep_rz)

    def routed_count(self, circuit: QuantumCircuit) -> int:
        """Return the CX gates that Qiskit's layout and routing make of a circuit on its own."""
        return int(self._router.run(circuit).count_ops().get("cx", 0))

    def fits(self, qubits: int) -> bool:
        """Tell whether so many qubits can be routed together."""
        return qubits <= max(part.size() for part in self._both_ways.connected_components())

    @functools.cached_property
    def _both_ways(self) -> CouplingMap:
        return CouplingMap(sorted(self._edges | {edge[::-1] for edge in self._edges}))

    @functools.cached_property
    def _router(self) -> PassManager:
        return generate_preset_pass_manager(
            2, basis_gates=["cx", "u"], coupling_map=self._both_ways, seed_transpiler=0
        )
