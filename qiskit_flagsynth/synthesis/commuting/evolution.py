"""Reading the product formula of a `PauliEvolutionGate` whose terms act on one or two qubits."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit.library import PauliEvolutionGate

from qiskit_flagsynth.synthesis.commuting.merging import Merger
from qiskit_flagsynth.synthesis.commuting.scheduling import edge_colours
from qiskit_flagsynth.synthesis.commuting.steps import Angle, UnsuitableError

#: A Pauli string, its qubits, and its coefficient or the angle of its rotation.
Term = tuple[str, Sequence[int], Angle]

# The rotation that takes each Pauli operator to Z.
_TO_Z = {"X": ("ry", -math.pi / 2), "Y": ("rx", math.pi / 2)}


def read_evolution(
    gate: PauliEvolutionGate, qubits: Sequence[int], merger: Merger, labels: Iterator[int]
) -> None:
    """Add the rotations of a Lie-Trotter or Suzuki-Trotter formula to ``merger``.

    Args:
        gate: The evolution.
        qubits: The qubits on which it acts.
        merger: What collects the steps.
        labels: Unused numbers, for the sets of terms whose order the formula leaves open.
    """
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    parts = [_local_terms(operator) for operator in operators]
    formula = gate.synthesis
    if formula.preserve_order:
        _add_terms(formula.expand(gate), qubits, merger, None)
        return
    in_order = copy.copy(formula)
    in_order.preserve_order = True
    operators = [
        type(operator).from_sparse_list(_by_pairs(terms), operator.num_qubits)
        for operator, terms in zip(operators, parts, strict=True)
    ]
    given = operators if isinstance(gate.operator, list) else operators[0]
    rotations = in_order.expand(PauliEvolutionGate(given, gate.time))
    if formula.order > 1:
        # The formula only has its order if every sweep mirrors the one before.
        _add_terms(rotations, qubits, merger, None)
        return
    start = 0
    for terms in parts * formula.reps:
        commute = len({paulis for paulis, _, _ in terms if len(paulis) == 2}) == 1
        sweep = rotations[start : start + len(terms)]
        _add_terms(sweep, qubits, merger, None if commute else next(labels))
        start += len(terms)


def _local_terms(operator: Any) -> list[Term]:
    """Return the terms of an operator, if all are Pauli strings on at most two qubits."""
    # Where the operator has arrays of bits, they answer long before its list of terms is made.
    paulis = getattr(operator, "paulis", None)
    if paulis is None or (paulis.x | paulis.z).sum(axis=1).max() <= 2:
        terms = operator.to_sparse_list()
        if all(len(label) <= 2 and set(label) <= set("XYZ") for label, _, _ in terms):
            return list(terms)
    raise UnsuitableError("an evolution has a projector, or a term on more than two qubits")


def _by_pairs(terms: list[Term]) -> list[Term]:
    """Return the terms with those on a pair together, in few layers, and one-qubit terms last."""
    pairs = sorted({(min(on), max(on)) for _, on, _ in terms if len(on) == 2})
    colours = dict(zip(pairs, edge_colours(pairs), strict=True))

    def place(term: Term) -> tuple[int, ...]:
        paulis, on, _ = term
        if len(on) != 2:
            return (2,)
        return (paulis[0] != paulis[1], colours[min(on), max(on)], min(on), max(on))

    return sorted(terms, key=place)


def _add_terms(
    rotations: Sequence[Term], qubits: Sequence[int], merger: Merger, unordered: int | None
) -> None:
    for paulis, indices, angle in rotations:
        on = tuple(qubits[index] for index in indices)
        if not paulis:
            merger.phases.append(-angle / 2)
        elif len(paulis) == 1:
            merger.gate(f"r{paulis.lower()}", on, [angle])
        elif paulis[0] == paulis[1]:
            merger.interaction(on, [angle if p == paulis[0] else 0.0 for p in "XYZ"], unordered)
        else:
            turns = [(qubit, *_TO_Z[p]) for qubit, p in zip(on, paulis, strict=True) if p != "Z"]
            for qubit, name, turn in turns:
                merger.gate(name, (qubit,), [turn])
            merger.gate("rzz", on, [angle])
            for qubit, name, turn in turns:
                merger.gate(name, (qubit,), [-turn])
