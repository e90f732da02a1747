"""Validation of ``fidelity``, ``max_cx`` and ``max_depth``, which make a circuit approximate."""

import numbers
from typing import Any

from qiskit_flagsynth.decompositions.states.approximate import Limit
from qiskit_flagsynth.inputs.arguments import integer
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.search.approximate import Tradeoff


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
