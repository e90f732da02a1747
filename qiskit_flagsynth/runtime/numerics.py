"""Run linear algebra on one BLAS thread, and report a numerical failure as a Qiskit error.

A threaded BLAS sums in an order that depends on its number of threads, and a difference in the last
bit can lead to another circuit. So all but the smallest matrices are handled on one thread.

Some BLAS libraries have one limit for the process and others have one for each thread. From version
3.8, threadpoolctl also lets only the thread that set OpenBLAS's limit change or restore it. Calls
may overlap and end in any order, so a helper thread holds the process-wide limit until the last
call ends. Each call then limits whatever is left, for its own thread.

While another of the user's threads controls OpenBLAS's limit, that limit applies instead.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from qiskit_flagsynth.exceptions import SynthesisError

# BLAS starts no threads for matrices with fewer rows than this.
_SMALLEST_THREADED = 16


@functools.cache
def _blas_libraries() -> list[Any]:
    """Return one threadpoolctl controller for each BLAS library of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401  # SciPy's own BLAS has to be loaded to be found.
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    return [blas.select(filepath=library["filepath"]) for library in blas.info()]


def _is_threaded(library: Any) -> bool:
    return library.info()[0]["num_threads"] != 1


@contextlib.contextmanager
def _limit_from_this_thread() -> Iterator[None]:
    """Limit each library that this thread can limit, and restore only those."""
    with contextlib.ExitStack() as limits:
        for library in filter(_is_threaded, _blas_libraries()):
            with contextlib.ExitStack() as attempt:
                attempt.enter_context(library.limit(limits=1))
                # Undoing an ignored limit later would overwrite what its owner has restored.
                if not _is_threaded(library):
                    limits.enter_context(attempt.pop_all())
        yield


class _LimitHolder(threading.Thread):
    """A thread that holds the limit from when it sets ``ready`` until ``release`` is set."""

    def __init__(self) -> None:
        super().__init__(name="flagsynth-blas-limit", daemon=True)
        self.ready, self.release = threading.Event(), threading.Event()

    def run(self) -> None:
        try:
            with _limit_from_this_thread():
                self.ready.set()
                self.release.wait()
        finally:
            self.ready.set()


class _SharedLimit:
    """The process-wide limit, which lasts as long as any call needs it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget all calls, as a forked process has none of its parent's other threads."""
        self._lock = threading.Lock()
        self._calls: set[object] = set()
        self._holder: _LimitHolder | None = None

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep the limit in place while the context runs."""
        call = object()
        try:
            with self._lock:
                self._calls.add(call)
                if self._holder is None and any(map(_is_threaded, _blas_libraries())):
                    self._holder = _LimitHolder()
                    self._holder.start()
                    self._holder.ready.wait()
            yield
        finally:
            with self._lock:
                self._calls.discard(call)
                if not self._calls and self._holder is not None:
                    holder, self._holder = self._holder, None
                    holder.release.set()
                    if holder.is_alive():
                        holder.join()


_shared_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared_limit.reset)


@contextlib.contextmanager
def numerics(size: int, *, one_thread: bool = False) -> Iterator[None]:
    """Run linear algebra on matrices of about this size, and restore BLAS's limits afterwards.

    Args:
        size: The number of rows of the largest square matrix.
        one_thread: Limit BLAS to one thread however small ``size`` is.

    Raises:
        SynthesisError: In place of NumPy's ``LinAlgError``.
    """
    try:
        if one_thread or size >= _SMALLEST_THREADED:
            with _shared_limit.held(), _limit_from_this_thread():
                yield
        else:
            yield
    except np.linalg.LinAlgError as error:
        raise SynthesisError(f"No circuit is returned, because {error}.") from error
