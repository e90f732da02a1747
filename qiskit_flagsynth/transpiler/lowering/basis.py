"""Writing a Clifford+T circuit in the gates of one basis, with the fewest T gates."""

import functools
from collections.abc import Collection
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CircuitInstruction,
    Qubit,
    SessionEquivalenceLibrary,
)
from qiskit.transpiler.passes import BasisTranslator

from qiskit_flagsynth.circuit.instructions import append_unchecked, gate_names, has_blocks
from qiskit_flagsynth.circuit.rows import NAMES
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.spelling import (
    CLOSED,
    Crossing,
    Speller,
    crossing,
    speller_for,
    with_s_gates,
)
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.words import MATRICES
from qiskit_flagsynth.transpiler.lowering.instructions import NON_GATES
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES

#: The one-qubit Clifford and T gates, by name.
KINDS = {NAMES[kind]: kind for kind in MATRICES}
#: The basis of a result for which none was named.
DEFAULT_BASIS = frozenset([*KINDS, "cx", "cz"])
#: The two-qubit Clifford gates that entangle.
ENTANGLERS = {"cx", "cy", "cz", "ecr", "dcx", "iswap"}


def checked_basis(basis_gates: Any) -> frozenset[str]:
    """Return the names of a universal Clifford+T basis, which by default has all such gates."""
    if basis_gates is None:
        return DEFAULT_BASIS
    if isinstance(basis_gates, str) or not all(isinstance(name, str) for name in basis_gates):
        raise TypeError(f"basis_gates must be a list of gate names, not {basis_gates!r}.")
    if not is_universal(basis_gates):
        raise ValueError(
            f"The basis {sorted(basis_gates)} is not universal: it needs t or tdg, and a Clifford "
            "gate such as h or sx."
        )
    return frozenset(basis_gates)


def is_universal(basis: Collection[str]) -> bool:
    """Tell whether the one-qubit gates of a basis make every Clifford+T word."""
    return _speller(basis).is_universal


def _speller(basis: Collection[str]) -> Speller:
    return speller_for(frozenset(KINDS[name] for name in basis if name in KINDS))


def in_basis(circuit: QuantumCircuit, basis: Collection[str]) -> QuantumCircuit:
    """Return a circuit of Clifford and T gates in a universal basis."""
    allowed = {*basis, *KINDS, *NON_GATES}
    if not gate_names(circuit) <= allowed:
        if ENTANGLERS.isdisjoint(basis):
            raise ValueError(f"The basis {sorted(basis)} has no entangling Clifford gate.")
        circuit = BasisTranslator(SessionEquivalenceLibrary, sorted(allowed))(circuit)
    return respelled(circuit, basis)


def respelled(
    circuit: QuantumCircuit, basis: Collection[str], *, pairs_as_s: bool = False
) -> QuantumCircuit:
    """Return a circuit with its one-qubit Clifford and T gates in a basis. All else stays.

    With ``pairs_as_s``, two T gates in a row are left as an S for Qiskit to translate. Its
    ``OptimizeCliffordT`` would otherwise rewrite their whole run, without regard to the basis.
    """
    runs: dict[Qubit, list[list[int]]] = {qubit: [[]] for qubit in circuit.qubits}
    crossings: dict[Qubit, list[Crossing]] = {qubit: [] for qubit in circuit.qubits}
    others = []
    for item in circuit.data:
        is_standard = item.is_standard_gate()
        if is_standard and item.name in KINDS:
            runs[item.qubits[0]][-1].append(KINDS[item.name])
            continue
        if has_blocks(item):
            blocks = [
                respelled(block, basis, pairs_as_s=pairs_as_s) for block in item.operation.blocks
            ]
            item = item.replace(operation=item.operation.replace_blocks(blocks))
        others.append(item)
        for place, qubit in enumerate(item.qubits):
            runs[qubit].append([])
            is_open = is_standard and item.name in ENTANGLERS
            crossings[qubit].append(_crossing(item.name, place) if is_open else CLOSED)
    result, speller, waiting = circuit.copy_empty_like(), _speller(basis), {}
    for qubit in circuit.qubits:
        spelled, phase = speller.spell(runs[qubit], [*crossings[qubit], CLOSED])
        waiting[qubit] = map(with_s_gates, spelled) if pairs_as_s else iter(spelled)
        result.global_phase += phase
    instruction = functools.cache(
        lambda kind, qubit: CircuitInstruction(STANDARD_GATES[NAMES[kind]], (qubit,))
    )
    for item in [*others, None]:
        for qubit in circuit.qubits if item is None else item.qubits:
            append_unchecked(result, [instruction(kind, qubit) for kind in next(waiting[qubit])])
        append_unchecked(result, [] if item is None else [item])
    return result


@functools.cache
def _crossing(name: str, qubit: int) -> Crossing:
    return crossing(STANDARD_GATES[name].to_matrix(), qubit)
