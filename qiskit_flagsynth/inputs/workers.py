"""Running independent jobs on threads, or on an executor of the user's."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from qiskit_flagsynth.numerics import numerics

_Result = TypeVar("_Result")

_MAX_THREADS = 4


def thread_count() -> int:
    """Return how many threads a search may use."""
    if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE":  # Qiskit's process pool uses every core.
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


class Workers:
    """An executor, or by default this process's threads.

    A copy in another process uses that one's threads, since executors cannot be pickled. Qiskit
    makes such copies when it transpiles a list of circuits in parallel.
    """

    def __init__(self, executor: Executor | None = None) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        self._executor = executor

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, ()

    def run(
        self,
        function: Callable[..., _Result],
        jobs: Sequence[tuple[Any, ...]],
        on_done: Callable[[int], object] = lambda _: None,
    ) -> list[_Result]:
        """Call a function with each tuple of arguments, and report the index of each that ends."""
        if self._executor is None and min(len(jobs), thread_count()) <= 1:
            results = []
            for index, job in enumerate(jobs):
                results.append(_run_job(function, *job))
                on_done(index)
            return results
        executor = self._executor or ThreadPoolExecutor(thread_count())
        futures: list[Future[_Result]] = []
        try:
            futures += (executor.submit(_run_job, function, *job) for job in jobs)
            for index, future in enumerate(futures):
                future.result()
                on_done(index)
            return [future.result() for future in futures]
        finally:  # After Ctrl-C or an error, the jobs that have not started never do.
            for future in futures:
                if not future.done():
                    future.cancel()
            if self._executor is None:
                executor.shutdown(wait=False)


def _run_job(function: Callable[..., _Result], *arguments: Any) -> _Result:
    with numerics(0, one_thread=True):
        return function(*arguments)
