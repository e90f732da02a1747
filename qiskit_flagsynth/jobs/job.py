"""What surrounds a decomposition: kernels, BLAS threads, progress and numerical failure."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from qiskit_flagsynth.bridge import services
from qiskit_flagsynth.bridge.numerics import numerics
from qiskit_flagsynth.decompositions.lines.routing import on_a_line
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.tables.gates import Gates, cheapest_pair

_Extra = TypeVar("_Extra")

# Up to this size sdm and block_zxz are the same.
_SAME_CLOSED_FORMS = 8
# Unasked, a bar shows on a terminal once a numerical solve has taken this many seconds.
_LONG_SOLVE = 2.0
# Smaller solves never take that long.
_LEAST_SHOWN = 200


@contextlib.contextmanager
def progress_bar(total: int, unit: str, asked: bool, slow: bool) -> Iterator[Callable[[int], None]]:
    """Yield what reports work done: always if ``asked``, and on a terminal if it is ``slow``."""
    if not asked and not (slow and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    looks = {"desc": "flag synthesis", "unit": unit, "unit_scale": True, "miniters": 0}
    with tqdm(total=total, delay=0 if asked else _LONG_SOLVE, leave=asked, **looks) as bar:

        def advance(done: int) -> None:
            bar.update(min(done, total - bar.n))

        yield advance
        advance(total)


@contextlib.contextmanager
def job(options: Options, size: int, entries: int, *, bar: bool = True) -> Iterator[Recipe]:
    """Run a decomposition of about ``entries`` parameters, in matrices of up to this size."""
    expect_work(entries)
    method = options.method_for(qubit_count(size), entries)
    slow = method.solved and entries >= _LEAST_SHOWN
    with (
        numerics(size, one_thread=slow),
        progress_bar(entries, "angle", asked=options.progress, slow=slow and bar) as advance,
    ):
        yield Recipe(method, options.seed, services, advance, line=options.line)


def variants(recipe: Recipe, size: int) -> list[Recipe]:
    """Return the recipes that compete for a whole job. ``auto`` never does worse than ``sdm``."""
    differs = recipe.method.auto and size > _SAME_CLOSED_FORMS
    return [*recipe.variants(), *([recipe.closed_form("sdm")] if differs else [])]


def routed(gates: Gates, recipe: Recipe) -> Gates:
    """Return the circuit routed for a line, if the recipe is for one."""
    return on_a_line(gates, recipe) if recipe.line else gates


def cheapest_routed(found: Iterable[tuple[Gates, _Extra]], recipe: Recipe) -> tuple[Gates, _Extra]:
    """Return the circuit that is cheapest once finished, with what came with it."""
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
    """Decompose something in a `job`, and return the cheapest of the method's variants."""
    with job(options, size, entries) as recipe:
        found = ((decompose(given, variant), None) for variant in variants(recipe, size))
        return cheapest_routed(found, recipe)[0]
