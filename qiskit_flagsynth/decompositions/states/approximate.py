"""Peeling a state to a fidelity, or within a number of CX gates.

Each site takes the circuit with the least ``loss + price · CX``. One price for the whole chain
spends gates where they buy most. Quick passes find it, and then thorough ones steer it site by
site, so as to end just inside the limit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.peeling import Peeled, Remainder, exact_step, peel
from qiskit_flagsynth.fitting.emission import emitted
from qiskit_flagsynth.fitting.growth import Breadth, grown
from qiskit_flagsynth.fitting.problem import Problem
from qiskit_flagsynth.fitting.template import CLEARED
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.svd import svd
from qiskit_flagsynth.linalg.tolerances import FIDELITY_MARGIN
from qiskit_flagsynth.tables.gates import Gates

_QUICK, _THOROUGH = Breadth(1, 4), Breadth(3, 18)
_PASSES = (_QUICK, _QUICK, _THOROUGH, _THOROUGH)
_RESCUES = 3
_WIDEST = 5
# Growth stops after this many lengths in a row that are not worth their price.
_FRUITLESS = 3
# The price of a gate goes as this power of their number.
_STEEPNESS = 4
_PRICES = (1e-15, 1.0)
PASS_COUNT = len(_PASSES)


class Limit(NamedTuple):
    """The least fidelity, or else the most CX gates."""

    fidelity: float | None
    max_cx: int | None

    @property
    def amount(self) -> float:
        """What there is to spend: loss, or gates."""
        if self.fidelity is None:
            return self.max_cx or 0
        return max(-math.log(self.fidelity) - FIDELITY_MARGIN, 0.0)

    def spending(self, peeled: Peeled) -> Sequence[float]:
        """Return what each site spent."""
        return peeled.counts if self.fidelity is None else peeled.losses

    def rank(self, peeled: Peeled) -> tuple[float, ...]:
        """Order results: those inside the limit first, and then by what is not limited."""
        scores = sum(peeled.counts), sum(peeled.losses)
        excess = max(sum(self.spending(peeled)) - self.amount, 0)
        return excess, *(scores[::-1] if self.fidelity is None else scores)

    def repriced(self, price: float, spent: float, allowed: float) -> float:
        """Return the price at which ``allowed`` would be spent."""
        if self.fidelity is None:
            factor = ((spent + 1) / (allowed + 1)) ** _STEEPNESS
        else:
            factor = (allowed + _PRICES[0]) / (spent + _PRICES[0])
        return float(np.clip(price * np.clip(factor, 1 / 30, 30), *_PRICES))


def approximately_peeled(chain: Sequence[Array], limit: Limit, recipe: Recipe) -> Peeled:
    """Return the best circuit found for a right-canonical chain, within the limit."""
    rng, middle = np.random.default_rng(recipe.seed), _middle(chain)
    found: list[Peeled] = []
    price, plan = _first_price(len(chain), limit), None
    for attempt in range(len(_PASSES) + _RESCUES if limit.amount or limit.fidelity is None else 0):
        if attempt >= len(_PASSES) and not min(map(limit.rank, found))[0]:
            break
        breadth = _PASSES[attempt] if attempt < len(_PASSES) else _THOROUGH
        step = _Pass(limit, price, plan, breadth, rng, recipe)
        found.append(peel(chain, step, middle))
        spent = np.array(limit.spending(found[-1]), float)
        price = limit.repriced(step.mean_price, spent.sum(), limit.amount)
        plan = (spent + spent.mean() / 4 + _PRICES[0]).tolist()
    if not found or min(map(limit.rank, found))[0]:
        return peel(chain, lambda rest: exact_step(rest, recipe), middle)
    return min(found, key=limit.rank)


def _first_price(sites: int, limit: Limit) -> float:
    if limit.fidelity is None:
        return float(np.clip(0.1 * (1 + limit.amount / sites) ** -_STEEPNESS, *_PRICES))
    return max(0.4 * limit.amount / sites, _PRICES[0])


def _middle(chain: Sequence[Array]) -> int:
    """Return the site that halves the work, which grows with the entanglement of the bonds."""
    weights, carry = [], np.ones((1, 1), complex)
    for tensor in chain:
        _, values, right = svd(
            (carry @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        )
        carry = values[:, None] * right
        weights.append(np.sqrt(values[1:]).sum())
    return max(int(np.searchsorted(np.cumsum(weights), sum(weights) / 2)) - 1, 0)


class _Pass:
    """The steps of one pass. ``plan`` has each site's share of the spending, if that is known."""

    def __init__(
        self,
        limit: Limit,
        price: float,
        plan: list[float] | None,
        breadth: Breadth,
        rng: np.random.Generator,
        recipe: Recipe,
    ) -> None:
        self._limit, self._price, self._left = limit, price, limit.amount
        self._breadth, self._rng, self._recipe = breadth, rng, recipe
        self._ahead = None if plan is None else np.cumsum(plan[::-1]) * limit.amount / sum(plan)
        self._prices: list[float] = []

    @property
    def mean_price(self) -> float:
        """The geometric mean of the prices so far."""
        return math.exp(np.log(self._prices).mean())

    def __call__(self, rest: Remainder) -> tuple[Gates, int]:
        price, limit, room = self._price, self._limit, math.inf
        if self._ahead is not None:
            room = max(self._left, 0.0)
            price = limit.repriced(price, self._ahead[rest.qubits - 1], room)
        most_loss, most_cx = (math.inf, room) if limit.fidelity is None else (room, math.inf)
        # What the sites after this one cannot avoid losing must still fit.
        most_loss *= 0.6 if rest.qubits > 2 else 1.0
        gates, qubits, loss = self._fitted(rest, price, most_loss, most_cx)
        self._prices.append(price)
        self._left -= gates.cost[0] if limit.fidelity is None else loss
        self._recipe.advance(1)
        return gates, qubits

    def _fitted(
        self, rest: Remainder, price: float, most_loss: float, most_cx: float
    ) -> tuple[Gates, int, float]:
        columns, floor, dropped = _window(rest, price, most_cx)
        qubits, problem = qubit_count(len(columns)), Problem(columns, CLEARED)
        best, lowest, fruitless = None, math.inf, 0
        for fit in grown(problem, self._breadth, self._rng):
            count, loss = len(fit.template.steps) // 3, -math.log1p(-min(fit.cost, 0.99))
            if count > most_cx:
                break
            score = loss + price * count + max(loss + dropped - most_loss, 0.0) * 100
            best, lowest, fruitless = (
                (fit, score, 0) if score < lowest else (best, lowest, fruitless + 1)
            )
            exhausted = qubits == 1 or 4 * count >= problem.equations + 4
            if exhausted or fruitless == _FRUITLESS or floor + price * (count + 1) >= lowest:
                break
        if best is None:
            raise np.linalg.LinAlgError("no fit of a window was finite")
        gates = emitted(problem.fit(best.template, 40, 10).template, 0)
        loss = rest.loss(gates, qubits)
        if loss > _exact_count(rest) * price and most_cx >= _exact_count(rest):
            exact, width = exact_step(rest, self._recipe)
            if exact.cost[0] <= most_cx and (exact.cost[0] - gates.cost[0]) * price < loss:
                return exact, width, 0.0
        return gates, qubits, loss


def _exact_count(rest: Remainder) -> int:
    """Return about what clearing a qubit exactly takes: a quarter of the window's entries."""
    bond = rest.head.shape[1]
    return bond * (2 << qubit_count(bond)) // 4


def _window(rest: Remainder, price: float, most_cx: float) -> tuple[Array, float, float]:
    """Return a window's weighty columns, the loss that its rank forces, and the weight left out."""
    for qubits in range(1, min(rest.qubits, _WIDEST) + 1):
        basis, values, _ = svd(rest.window(qubits))
        tails = np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0)
        floor = tails[min(len(basis) // 2, len(values))]
        if floor <= price * (0.05, 0.05, 0.3, 1.0, 0.0)[qubits - 1] or qubits > most_cx + 1:
            break
    rank = max(int(np.count_nonzero(tails > 0.02 * price)), 1)
    return basis[:, :rank] * values[:rank], max(floor - tails[rank], 0.0), tails[rank]
