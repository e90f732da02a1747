"""Stopping jobs that run on other threads.

Ctrl-C interrupts only the main thread, and no thread can end another. So each job runs under a
`StopRequest`, and asks now and then whether it should stop. Every call of a kernel asks. A long
loop that calls no kernel should call `stop_if_requested` itself.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any


class Stopped(BaseException):
    """Ends a job whose result nobody waits for. Like Ctrl-C, it passes ``except Exception``."""


class StopRequest:
    """Lets one thread stop some jobs, and with them all the jobs that those have started."""

    def __init__(self) -> None:
        self.is_made = False
        self._outer = _CURRENT.get()

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process cannot see the request, and gets Ctrl-C from the terminal itself.
        return StopRequest, ()

    @contextlib.contextmanager
    def heeded(self) -> Iterator[None]:
        """Let the request stop this thread while the context runs."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[StopRequest | None] = ContextVar("stop_request", default=None)


def stop_if_requested() -> None:
    """Raise `Stopped` if the job that runs on this thread has been asked to stop."""
    request = _CURRENT.get()
    while request is not None:
        if request.is_made:
            raise Stopped
        request = request._outer
