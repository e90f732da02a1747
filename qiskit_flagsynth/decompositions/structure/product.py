"""Unitaries that are tensor products, perhaps followed by a permutation of the qubits."""

from collections.abc import Iterator

from qiskit_flagsynth.decompositions.structure.factors import split_unitaries
from qiskit_flagsynth.decompositions.structure.routed import Routed, joined
from qiskit_flagsynth.decompositions.structure.survey import Survey


def detect(survey: Survey) -> Iterator[Routed]:
    """Yield the circuits of two factors, side by side."""
    parts = split_unitaries(survey.matrix[None], survey.strengths)
    if parts is not None:
        survey.factored = True
        survey.settled = all(part.inputs == part.outputs for part in parts)
        yield joined([survey.search(part.matrix[0], survey.recipe).placed(part) for part in parts])
