"""Deleting two-qubit gates from a circuit, and fitting what is left to the same target."""

from collections.abc import Iterator, Sequence

import numpy as np

from qiskit_flagsynth.fitting.ansatz import Ansatz, Pair
from qiskit_flagsynth.fitting.fitter import Fitted, Fitter

#: An edited circuit is turned by about this angle, to move it off a saddle point.
PERTURBATION = 0.06
# The deletions that are tried for an approximation, and the tournament among them.
_TRIES, _ROUNDS = 10, ((4, 4), (10, 1), (40, 1))
# An approximation converges slowly, so the winner gets this many more steps, whatever they gain.
_LAST_STEPS = 30
# The same for keeping a circuit exact.
_EXACT_TRIES, _EXACT_ROUNDS = 16, ((8, 6), (15, 3), (60, 1))


def best_deletion(ansatz: Ansatz, fitter: Fitter, rng: np.random.Generator) -> Fitted:
    """Return the best of a few circuits with one gate fewer."""
    positions = rng.permutation(len(ansatz.pairs))[:_TRIES].tolist()
    return fitter.best_of([ansatz.deleted(position, rng) for position in positions], _ROUNDS)


def ever_shorter(
    ansatz: Ansatz, fitter: Fitter, rng: np.random.Generator, *, forced: bool = False
) -> Iterator[Fitted]:
    """Yield circuits with one gate fewer each time, until the budget is spent.

    With ``forced``, it then goes on without fitting, until no gate is left.
    """
    while ansatz.pairs and (forced or fitter.budget.left > 0):
        if fitter.budget.left > 0:
            found = fitter.fit(best_deletion(ansatz, fitter, rng).ansatz, _LAST_STEPS, _LAST_STEPS)
        else:
            found = fitter.fit(ansatz.deleted(0, rng), 0)
        yield found
        ansatz = found.ansatz


def shorten(
    solution: Ansatz, fitter: Fitter, links: Sequence[Pair], rng: np.random.Generator, patience: int
) -> Ansatz:
    """Delete gates from a solution while it stays one, until ``patience`` rounds fail in a row."""
    failures = 0
    while len(solution.pairs) > 1 and failures < patience and fitter.budget.left > 0:
        positions = rng.permutation(len(solution.pairs))[:_EXACT_TRIES].tolist()
        candidates = [solution.deleted(position, rng) for position in positions]
        if failures:
            candidates = [
                _with_moved_gate(shorter, position, links, rng)
                for shorter, position in zip(candidates, positions, strict=True)
            ]
        found = fitter.best_of([c.perturbed(PERTURBATION, rng) for c in candidates], _EXACT_ROUNDS)
        solution, failures = (
            (found.ansatz, 0) if fitter.is_solved(found) else (solution, failures + 1)
        )
    return solution


def _with_moved_gate(
    ansatz: Ansatz, near: int, links: Sequence[Pair], rng: np.random.Generator
) -> Ansatz:
    """Delete a gate near a position, and usually insert another close to it."""
    last = len(ansatz.pairs) - 1
    position = min(max(near + int(rng.integers(-3, 3)), 0), last)
    shorter = ansatz.deleted(position, rng)
    if rng.random() < 0.25:
        return shorter
    position = min(max(position + int(rng.integers(-2, 3)), 0), last)
    return shorter.inserted(position, links[int(rng.integers(len(links)))], 1, rng)
