"""What surrounds a decomposition: kernels, BLAS threads, progress and numerical failure."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qiskit_flagsynth.decompositions.gates import Gates, cheapest
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.exceptions import SynthesisError
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.synthesis.clifford import clifford_circuit
from qiskit_flagsynth.synthesis.options import Options

# Between these sizes BLAS starts threads that cost more than they save.
_ONE_THREAD = range(16, 1024)


class _OneThread:
    """Hold BLAS to one thread while any of our calls runs, and restore it after the last."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @staticmethod
    @functools.cache
    def _controller() -> Any:
        import scipy.linalg  # noqa: F401  # Its own BLAS has to be loaded to be found.
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_one_thread = _OneThread()


@contextlib.contextmanager
def numerics(size: int, one_thread: bool = False) -> Iterator[None]:
    """Run linear algebra on matrices of about this size."""
    try:
        with _one_thread if one_thread or size in _ONE_THREAD else contextlib.nullcontext():
            yield
    except np.linalg.LinAlgError as error:
        raise SynthesisError(f"No circuit is returned, because {error}.") from error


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
