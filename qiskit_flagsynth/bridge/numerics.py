"""Running linear algebra: BLAS threads, and a numerical failure as Qiskit's kind of error."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from qiskit_flagsynth.exceptions import SynthesisError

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
