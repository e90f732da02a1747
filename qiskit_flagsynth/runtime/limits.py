"""The limits that make a circuit approximate: ``fidelity``, ``max_cx`` and ``max_depth``."""

import math
import numbers
from typing import Any, NamedTuple

from qiskit_flagsynth.linalg.tolerances import FIDELITY_MARGIN
from qiskit_flagsynth.runtime.arguments import integer
from qiskit_flagsynth.runtime.options import Options


class Limit(NamedTuple):
    """What an approximate state has to meet. ``fidelity`` and ``max_cx`` exclude each other."""

    fidelity: float | None
    max_cx: int | None
    max_depth: int | None = None
    #: CX gates may join any two qubits, and not only neighbours.
    all_pairs: bool = False

    @property
    def amount(self) -> float:
        """The budget: the allowed loss for a fidelity, or else the allowed CX gates."""
        if self.fidelity is None:
            return self.max_cx or 0
        return max(-math.log(self.fidelity) - FIDELITY_MARGIN, 0.0)


class Tradeoff(NamedTuple):
    """How gates are weighed against fidelity. Exactly one field is set."""

    #: The fewest gates that reach this fidelity.
    fidelity: float | None = None
    #: The best fidelity within this many gates.
    max_cx: int | None = None
    #: The best fidelity, when each two-qubit gate loses this share of it.
    gate_error: float | None = None

    def rank(
        self, gates: int, fidelity: float, margin: float = FIDELITY_MARGIN
    ) -> tuple[float, ...]:
        """Return a value that is smaller for a better circuit."""
        if self.fidelity is not None:
            return fidelity < self.fidelity + margin and fidelity < 1, gates, -fidelity
        if self.max_cx is not None:
            return gates > self.max_cx, -round(fidelity, 12), gates
        return (-fidelity * (1 - (self.gate_error or 0)) ** gates,)


def checked_limit(
    fidelity: Any, max_cx: Any, options: Options, max_depth: Any = None
) -> Limit | None:
    """Return the limit asked for, or None for an exact circuit."""
    if fidelity is None and max_cx is None and max_depth is None:
        return None
    if fidelity is not None and max_cx is not None:
        raise ValueError("Give either fidelity or max_cx, not both.")
    if options.method == "real":
        raise ValueError(
            "method='real' is exact, and takes neither fidelity nor max_cx nor max_depth."
        )
    return Limit(
        None if fidelity is None else checked_fidelity(fidelity),
        None if max_cx is None else integer(max_cx, "max_cx", 0),
        None if max_depth is None else integer(max_depth, "max_depth", 0),
        options.all_pairs,
    )


def checked_fidelity(fidelity: Any) -> float:
    """Return a fidelity that is above 0 and at most 1."""
    if isinstance(fidelity, bool) or not isinstance(fidelity, numbers.Real):
        raise TypeError(f"fidelity must be a number, not {fidelity!r}.")
    if not 0 < float(fidelity) <= 1:
        raise ValueError(f"fidelity must be above 0 and at most 1, not {fidelity}.")
    return float(fidelity)


def checked_tradeoff(fidelity: Any, max_cx: Any, options: Options) -> Tradeoff | None:
    """Return the limit asked of a matrix, or None for an exact circuit."""
    limit = checked_limit(fidelity, max_cx, options)
    return None if limit is None else Tradeoff(limit.fidelity, limit.max_cx)
