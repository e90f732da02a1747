"""The order of the candidates: first by the rules that a result has to keep, then by objective."""

import functools
from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit

from qiskit_flagsynth.transpiler.selection.candidates import Candidate
from qiskit_flagsynth.transpiler.selection.layers import Layers, layers_of
from qiskit_flagsynth.transpiler.selection.request import Request
from qiskit_flagsynth.transpiler.targets.angles import has_wrong_angles, unbound_limited_angles

OBJECTIVES = ("success", "gates", "depth")


class Ranking:
    """Gives each candidate for a circuit a value that is smaller for a better one."""

    def __init__(self, request: Request, given: QuantumCircuit) -> None:
        self._request, self._given = request, given
        self._ranks: dict[Candidate, tuple[Any, ...]] = {}
        #: Plain Qiskit's result, which has to be set before anything is ranked.
        self.plain: Candidate | None = None

    def __call__(self, candidate: Candidate) -> tuple[Any, ...]:
        """Return a candidate's value."""
        if candidate not in self._ranks:
            self._ranks[candidate] = *self._faults(candidate), *self._cost(candidate)
        return self._ranks[candidate]

    def _cost(self, candidate: Candidate) -> tuple[float, ...]:
        (gates, depth), usage = candidate.size, candidate.usage
        is_broken = bool(usage.broken)
        if self._request.objective == "success":
            return is_broken, usage.loss, gates, depth
        if self._request.objective == "depth":
            return depth, gates, is_broken, usage.loss
        plain_gates, plain_depth = (self.plain or candidate).size
        is_worse = gates > plain_gates or gates * depth > plain_gates * plain_depth
        return is_worse, gates, is_broken, depth, usage.loss

    def _faults(self, candidate: Candidate) -> Iterator[bool]:
        """Yield whether a candidate breaks each rule."""
        circuit, target, plain = candidate.circuit, candidate.target, self.plain or candidate
        if target is not None:
            yield bool(candidate.usage.unsupported()) or has_wrong_angles(circuit, target)
            # The user has chosen values for which Qiskit's expressions keep to the bounds.
            unbound = unbound_limited_angles(circuit, target)
            yield bool(unbound) and not unbound <= unbound_limited_angles(plain.circuit, target)
        if self._request.keeps_pairs:
            yield not _pairs(candidate) <= _pairs(plain)
        if self._request.keep_layers:
            found = layers_of(circuit, entangling_only=True)
            yield not self._layers.are_kept_by(found)
            yield self.plain is not None and found.distinct > self._plain_layers

    @functools.cached_property
    def _layers(self) -> Layers:
        return layers_of(self._given, entangling_only=False)

    @functools.cached_property
    def _plain_layers(self) -> int:
        assert self.plain is not None
        return layers_of(self.plain.circuit, entangling_only=True).distinct


def _pairs(candidate: Candidate) -> set[frozenset[int]]:
    return {frozenset(qubits) for _, qubits in candidate.usage.counts if len(qubits) > 1}
