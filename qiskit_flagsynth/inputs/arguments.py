"""Checks of plain arguments: integers, names and limits."""

import numbers
from typing import Any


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
    if not float(value) >= 0:
        raise ValueError(f"{name} must be 0 or more, not {value}.")
    return float(value)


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


def within_limit(size: int, limit: Any, what: str, name: str) -> None:
    """Raise if ``size`` is above ``limit``, the value of the user's argument called ``name``.

    ``what`` starts the error message, and has a ``{}`` for the size.
    """
    if size > integer(limit, name, 1):
        raise ValueError(f"{what.format(size)}, above {name}={limit}. Raise {name} to go on.")
