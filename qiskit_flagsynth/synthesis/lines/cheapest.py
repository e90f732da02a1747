"""Choose among circuits by what they cost after routing, if the options ask for a line."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from qiskit_flagsynth.circuit.gates import Gates, cheapest_pair
from qiskit_flagsynth.runtime.job import job, variants
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.runtime.recipe import Recipe
from qiskit_flagsynth.synthesis.lines.routing import on_a_line

_Extra = TypeVar("_Extra")


def routed(gates: Gates, recipe: Recipe) -> Gates:
    """Return the circuit routed for a line, if the recipe is for one."""
    return on_a_line(gates, recipe) if recipe.line else gates


def cheapest_routed(found: Iterable[tuple[Gates, _Extra]], recipe: Recipe) -> tuple[Gates, _Extra]:
    """Return the circuit that is cheapest after routing, and the value that it is paired with."""
    candidates = list(found)
    if not recipe.line:
        return cheapest_pair(candidates)
    best: list[tuple[Gates, _Extra]] = []
    for gates, rest in sorted(candidates, key=lambda pair: pair[0].cost):
        if not best or gates.cost < best[0][0].cost:  # Routing hardly ever saves a gate.
            best = [cheapest_pair([*best, (routed(gates, recipe), rest)])]
    return best[0]


def run(
    decompose: Callable[[Any, Recipe], Gates], given: Any, options: Options, size: int, entries: int
) -> Gates:
    """Decompose something as one job, and return the cheapest of the method's variants.

    Args:
        decompose: Is called with ``given`` and each variant's recipe.
        given: The checked input.
        options: The checked options.
        size: The dimension of the largest matrix.
        entries: About the number of parameters.
    """
    with job(options, size, entries) as recipe:
        found = ((decompose(given, variant), None) for variant in variants(recipe, size))
        return cheapest_routed(found, recipe)[0]
