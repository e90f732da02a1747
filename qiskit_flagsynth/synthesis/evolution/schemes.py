"""Splitting schemes, which approximate exp(A + B + …) by a product of the parts' exponentials.

A scheme is a list of weights. Each is a *sweep* that applies every part for that share of the time
step, and the sweeps go through the parts forwards and backwards in turn.
"""

import itertools
from typing import NamedTuple


class Scheme(NamedTuple):
    """The weights of the sweeps, and the order p: one step of length t errs by O(t^(p + 1))."""

    order: int
    weights: tuple[float, ...]


def _suzuki(inner: Scheme) -> Scheme:
    """Return the next even order of Suzuki's recursion, which Qiskit's ``SuzukiTrotter`` uses."""
    outer = 1 / (4 - 4 ** (1 / (inner.order + 1)))
    shares = (outer, outer, 1 - 4 * outer, outer, outer)
    return Scheme(inner.order + 2, tuple(s * weight for s in shares for weight in inner.weights))


def _blanes_moan() -> Scheme:
    """Return the six-stage scheme of order 4 that Blanes and Moan optimized for a small error."""
    # The times of two alternating parts. Each time is the sum of two neighbouring sweeps.
    times = (0.0792036964311957, 0.209515106613362, 0.353172906049774, -0.143851773179818)
    half = list(itertools.accumulate((*times, -0.0420650803577195), lambda last, t: t - last))
    half.append(0.5 - sum(half))
    return Scheme(4, (*half, *reversed(half)))


LIE = Scheme(1, (1.0,))
STRANG = Scheme(2, (0.5, 0.5))
SUZUKI_4 = _suzuki(STRANG)
SUZUKI_6 = _suzuki(SUZUKI_4)
BLANES_MOAN = _blanes_moan()


def stages(scheme: Scheme, parts: int, steps: int) -> list[tuple[int, float]]:
    """Return each exponential in time order, as a part's index and its share of the whole time.

    Neighbouring exponentials of one part are merged.
    """
    merged: list[tuple[int, float]] = []
    for _ in range(steps):
        for sweep, weight in enumerate(scheme.weights):
            for part in reversed(range(parts)) if sweep % 2 else range(parts):
                before = merged.pop()[1] if merged and merged[-1][0] == part else 0.0
                merged.append((part, before + weight / steps))
    return merged
