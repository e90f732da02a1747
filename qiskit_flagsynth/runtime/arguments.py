"""Checks of plain arguments: integers, names and limits."""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Sized
from typing import Any

# The most items that are read from an iterable that need not hold them, and so may be endless.
_MAX_LAZY_ITEMS = 1_000_000


def integer(value: Any, name: str, least: int) -> int:
    """Return an integer argument that is at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def tolerance(value: Any, name: str) -> float:
    """Return a real argument that is not negative."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if value < 0 or value != value:
        raise ValueError(f"{name} must be 0 or more, not {value}.")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def fraction(value: Any, name: str) -> float:
    """Return a real argument that is strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must be above 0 and below 1, not {value}.")
    return float(value)


def choice(value: Any, name: str, valid: Any) -> str:
    """Return a string argument that is one of ``valid``."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"Unknown {name} {value!r}. Valid ones: {', '.join(map(repr, valid))}.")
    return value


def length(value: Sized) -> int:
    """Return ``len(value)``, also for a range that is too long for that."""
    if isinstance(value, range) and value:
        return (value[-1] - value[0]) // value.step + 1
    return len(value)


def bounded(items: Iterable[Any], name: str) -> Iterator[Any]:
    """Yield the items of a list or a tuple, or of any other iterable that is not far too long."""
    if isinstance(items, list | tuple):
        yield from items
        return
    message = (
        f"{name} is a {type(items).__name__} of more than {_MAX_LAZY_ITEMS} items. "
        "If that is meant, pass a list."
    )
    if isinstance(items, Sized) and length(items) > _MAX_LAZY_ITEMS:
        raise ValueError(message)
    rest = iter(items)
    yield from itertools.islice(rest, _MAX_LAZY_ITEMS)
    for _ in rest:
        raise ValueError(message)


def names_or_none(value: Any, name: str) -> list[Any] | None:
    """Return an argument that is None or lists some names."""
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of gate names, not {value!r}.")
    return list(bounded(value, name))


def within_limit(size: int, limit: Any, what: str, name: str) -> None:
    """Raise if ``size`` is above ``limit``, the value of the user's argument called ``name``.

    ``what`` starts the error message, and has a ``{}`` for the size.
    """
    if size > integer(limit, name, 1):
        raise ValueError(f"{what.format(size)}, above {name}={limit}. Raise {name} to go on.")
