"""A disk cache for kernels that can only cost time, whatever happens to its files.

Numba's own cache raises on a full disk or a truncated file, and crashes on damaged machine code.
Numba documents no way to replace it, so this module relies on its private names. If they change,
`make_fault_tolerant` leaves Numba's own cache in place. Importing the module imports Numba.
"""

import contextlib
import hashlib
import pickle
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba


def make_fault_tolerant(compiled: Any, files: str) -> None:
    """Let a function of Numba's compile without its cache when that cannot be read or written.

    Args:
        compiled: The result of ``numba.njit(cache=True)``.
        files: A pattern that matches the names of all its files in the cache's folder.
    """
    with contextlib.suppress(AttributeError, ImportError):
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        class Cache(FunctionCache):
            def load_overload(self, *key: Any) -> Any:
                with _ctrl_c_deferred():
                    return super().load_overload(*key)

            def save_overload(self, *entry: Any) -> None:
                with contextlib.suppress(OSError):
                    super().save_overload(*entry)

        cache = Cache(compiled.py_func)
        cache._cache_file = _CheckedFiles(cache._cache_file, dumps, Path(cache.cache_path), files)
        compiled._cache = cache


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Handle Ctrl-C only when the context ends.

    LLVM calls back into Python for the machine code that it loads, and crashes if that call raises.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


class _CheckedFiles:
    """Numba's files for one kernel, with a checksum on each entry."""

    def __init__(self, files: Any, dumps: Any, folder: Path, pattern: str) -> None:
        self._load, self._save, self.flush = files.load, files.save, files.flush
        self._dumps, self._folder, self._pattern = dumps, folder, pattern

    def save(self, key: Any, code: Any) -> None:
        """Write the machine code for one signature."""
        # Numba writes its index first. After a failed write, that may point at another's file.
        content = self._dumps((numba.__version__, key, code))
        with self._removed_on_failure():
            self._save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        """Return the machine code for one signature, or None if it has to be compiled."""
        with self._removed_on_failure():
            if (entry := self._load(key)) is not None:
                checksum, content = entry
                if checksum != hashlib.sha256(content).digest():
                    raise ValueError("The file is damaged.")
                version, saved_key, code = pickle.loads(content)
                if (version, saved_key) == (numba.__version__, key):
                    return code
        return None

    @contextlib.contextmanager
    def _removed_on_failure(self) -> Iterator[None]:
        """Swallow an error and remove the kernel's files, so that they are written anew."""
        try:
            yield
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                for path in self._folder.glob(self._pattern):
                    path.unlink(missing_ok=True)
