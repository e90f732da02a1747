"""What surrounds a decomposition: kernels, BLAS threads, progress and numerical failure."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from qiskit_flagsynth.bridge.clifford import clifford_circuit
from qiskit_flagsynth.bridge.numerics import numerics
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.tables.gates import Gates, cheapest


@contextlib.contextmanager
def job(options: Options, size: int, entries: int) -> Iterator[Recipe]:
    """Run a decomposition of about ``entries`` parameters, in matrices of up to this size."""
    expect_work(entries)
    method = options.method_for(qubit_count(size))
    with numerics(size, method.solved):
        if not options.progress:
            yield Recipe(method, options.seed, clifford_circuit)
            return
        from tqdm import tqdm

        with tqdm(total=entries, desc="flag synthesis", unit="angle", unit_scale=True) as bar:

            def advance(done: int) -> None:
                bar.update(min(done, entries - bar.n))

            yield Recipe(method, options.seed, clifford_circuit, advance)
            advance(entries)


def run(
    decompose: Callable[[Any, Recipe], Gates], given: Any, options: Options, size: int, entries: int
) -> Gates:
    """Decompose something in a `job`, and return the cheapest of the method's variants."""
    with job(options, size, entries) as recipe:
        return cheapest(decompose(given, variant) for variant in recipe.variants())
