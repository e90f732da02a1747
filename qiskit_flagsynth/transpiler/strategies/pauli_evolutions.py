"""The Pauli rotations that a ``PauliEvolutionGate`` stands for under its product formula."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import LieTrotter, QDrift, SuzukiTrotter

from qiskit_flagsynth.synthesis.pauli.frame import X_AXIS, Y_AXIS, Z_AXIS

AXES = {"X": X_AXIS, "Y": Y_AXIS, "Z": Z_AXIS}
# A projector is half the identity, plus or minus half a Pauli operator.
_PROJECTORS = {
    "+": ("X", 1),
    "-": ("X", -1),
    "r": ("Y", 1),
    "l": ("Y", -1),
    "0": ("Z", 1),
    "1": ("Z", -1),
}
# Each projector doubles a term's rotations. With more than this, a controlled gate is shorter.
_MAX_PROJECTORS = 6


class FormulaTerm(NamedTuple):
    """A rotation about a product of Pauli operators, in the sparse form of Qiskit's formulas."""

    label: str
    qubits: Sequence[int]
    angle: Any


def has_plain_formula(gate: PauliEvolutionGate) -> bool:
    """Tell whether Qiskit would synthesise a gate as nothing but the rotations of its formula."""
    formula = gate.synthesis
    return (
        type(formula) in (LieTrotter, SuzukiTrotter, QDrift)
        and formula.atomic_evolution is None
        and _most_projectors(gate) <= _MAX_PROJECTORS
    )


def _operators(gate: PauliEvolutionGate) -> list[Any]:
    return gate.operator if isinstance(gate.operator, list) else [gate.operator]


def _most_projectors(gate: PauliEvolutionGate) -> int:
    observables = [op for op in _operators(gate) if isinstance(op, SparseObservable)]
    labels = (label for op in observables for label, _, _ in op.to_sparse_list())
    return max((sum(letter in _PROJECTORS for letter in label) for label in labels), default=0)


def runs_of(gate: PauliEvolutionGate) -> Iterator[tuple[list[FormulaTerm], bool]]:
    """Yield a gate's rotations in runs, and for each run whether its order is free."""
    # A random formula draws its terms from a generator of its own, which has to stay as it is.
    formula = copy.deepcopy(gate.synthesis)
    is_free, formula.preserve_order = not formula.preserve_order, True
    is_free = is_free and not _most_projectors(gate) and not isinstance(formula, QDrift)
    if is_free and (formula.order > 1 or formula.reps > 1):
        # All sweeps have to keep one order, or the formula would lose its accuracy. In the order of
        # their labels, neighbouring terms share most of their gates.
        operators = [_sorted(operator) for operator in _operators(gate)]
        operator = operators if isinstance(gate.operator, list) else operators[0]
        gate, is_free = PauliEvolutionGate(operator, gate.time), False
    terms = [FormulaTerm(*term) for term in formula.expand(gate)]
    if not is_free:
        yield [part for term in terms for part in _without_projectors(term)], False
        return
    ends = np.cumsum([0, *(len(operator) for operator in _operators(gate))])
    for first, last in itertools.pairwise(ends):
        yield terms[first:last], True


def _sorted(operator: Any) -> Any:
    """Return an operator with its terms sorted by the qubits that they flip, and then by label."""

    def key(term: Any) -> Any:
        factors = sorted(zip(term[1], term[0], strict=True))
        return [qubit for qubit, letter in factors if letter != "Z"], factors

    terms = sorted(operator.to_sparse_list(), key=key)
    return SparseObservable.from_sparse_list(terms, operator.num_qubits)


def _without_projectors(term: FormulaTerm) -> list[FormulaTerm]:
    """Return commuting rotations about Pauli strings whose product is a term's evolution."""
    if not term.label.strip("XYZ"):
        return [term]
    parts = [FormulaTerm("", [], term.angle)]
    for letter, qubit in zip(term.label, term.qubits, strict=True):
        pauli, sign = _PROJECTORS.get(letter, (letter, 0))
        without = [part._replace(angle=part.angle / 2) for part in parts] if sign else []
        parts = without + [
            FormulaTerm(label + pauli, [*qubits, qubit], angle * (sign / 2) if sign else angle)
            for label, qubits, angle in parts
        ]
    return parts
