"""Peeling a state to a fidelity, or within a number of CX gates.

Each site takes the circuit with the least ``loss + price · CX``. One price for the whole chain
spends gates where they buy most. Quick passes find it. Thorough ones then redo ever shorter ends
of the best pass, and steer the price site by site so as to finish just inside the limit.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.peeling import Peeled, Remainder, exact_step, peel
from qiskit_flagsynth.decompositions.states.sites import Site, Terms, chosen
from qiskit_flagsynth.fitting.emission import emitted, left_over
from qiskit_flagsynth.fitting.growth import Breadth
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.svd import svd
from qiskit_flagsynth.linalg.tolerances import FIDELITY_MARGIN
from qiskit_flagsynth.tables.gates import Gates

_QUICK, _THOROUGH = Breadth(2, 8), Breadth(3, 16)
# After the quick passes, the share of the sites that each pass redoes.
_QUICK_PASSES, _REDONE = 2, (1.0, 0.7, 0.5, 0.5, 0.35, 0.25, 0.15, 0.15)
# A chain this short gets a second round.
_SHORT = 30
# Within a pass, the price stays within this factor of where it began.
_STEERING = 4
# The price of a gate goes as this power of their number.
_STEEPNESS = 4
_PRICES = (1e-15, 1.0)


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

    def worth(self, price: float, peeled: Peeled) -> float:
        """Return ``loss + price · CX``, with spending beyond the limit at twice its price."""
        excess = self.rank(peeled)[0] * (price if self.fidelity is None else 1.0)
        return sum(peeled.losses) + price * sum(peeled.counts) + excess

    def repriced(self, price: float, spent: float, allowed: float) -> float:
        """Return the price at which ``allowed`` would be spent."""
        if self.fidelity is None:
            factor = ((spent + 1) / (allowed + 1)) ** _STEEPNESS
        else:
            factor = (allowed + _PRICES[0]) / (spent + _PRICES[0])
        return float(np.clip(price * np.clip(factor, 1 / 30, 30), *_PRICES))


def schedule(sites: int) -> list[int]:
    """Return how many sites each pass fits."""
    shares = [1.0] * _QUICK_PASSES + [*_REDONE] * (2 if sites <= _SHORT else 1)
    return [math.ceil(share * sites) for share in shares]


def approximately_peeled(chain: Sequence[Array], limit: Limit, recipe: Recipe) -> Peeled:
    """Return the best circuit found for a right-canonical chain, within the limit."""
    rng, middle = np.random.default_rng(recipe.seed), _middle(chain)
    quiet = replace(recipe, advance=Recipe.advance)
    price, turn = _first_price(len(chain), limit), len(chain) - middle
    if limit.max_cx is not None and limit.max_cx >= sum(_exact_count(len(t)) for t in chain) / 2:
        exact = peel(chain, lambda rest: exact_step(rest, quiet), middle)
        if sum(exact.counts) <= limit.max_cx:
            return exact
    best = base = None
    for index, redone in enumerate(
        schedule(len(chain)) if limit.amount or limit.max_cx == 0 else []
    ):
        search = _QUICK if index < _QUICK_PASSES else _THOROUGH, rng
        step = _Pass(
            limit, price, base if index >= _QUICK_PASSES else None, redone, turn, search, recipe
        )
        latest = peel(chain, step, middle)
        if redone == len(chain):
            price = limit.repriced(step.mean_price, sum(limit.spending(latest)), limit.amount)
        best = min(best or latest, latest, key=limit.rank)
        # A pass that just misses the limit may still be the better one to build on.
        base = min(base or latest, latest, key=functools.partial(limit.worth, price))
    if best is None or limit.rank(best)[0]:
        if limit.fidelity is None:
            raise np.linalg.LinAlgError("no circuit was found within max_cx")
        return peel(chain, lambda rest: exact_step(rest, quiet), middle)
    return best


def _first_price(sites: int, limit: Limit) -> float:
    if limit.fidelity is None:
        return float(np.clip(0.3 * (1 + limit.amount / sites) ** -_STEEPNESS, *_PRICES))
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
    """The steps of one pass. It keeps those of ``base`` but for the last ``redone``."""

    def __init__(
        self,
        limit: Limit,
        price: float,
        base: Peeled | None,
        redone: int,
        turn: int,
        search: tuple[Breadth, np.random.Generator],
        recipe: Recipe,
    ) -> None:
        self._limit, self._price, self._left = limit, price, limit.amount
        self._search, self._recipe = search, recipe
        self._base, self._redone = base, redone
        #: What the last 1, 2, … sites are expected to spend.
        self._ahead: Array | None = None
        if base is not None:
            spent = np.array(limit.spending(base), float)[::-1]
            plan = np.cumsum(spent + spent.mean() / 8 + _PRICES[0])
            self._ahead = plan * limit.amount / plan[-1]
        #: With so many qubits left, the next is cleared from the other end, or there is none.
        self._last = (turn + 1, 1)
        self._waiting: Site | None = None
        self._prices: list[float] = []

    @property
    def mean_price(self) -> float:
        """The geometric mean of the prices so far."""
        return math.exp(np.log(self._prices).mean())

    def __call__(self, rest: Remainder) -> tuple[Gates, int]:
        if self._base is not None and rest.qubits > self._redone:
            self._left -= self._limit.spending(self._base)[-rest.qubits]
            return self._base.steps[-rest.qubits]
        terms, site = self._terms(rest.qubits), self._waiting
        if site is None:
            (site,) = chosen(rest, None, terms, *self._search)
        self._waiting = None
        if rest.qubits not in self._last:
            later = terms._replace(most_cx=terms.most_cx - site.bricks)
            site, following = chosen(rest, site, later, *self._search)
            shift = following.qubits + 1 - site.qubits
            owed = {qubit + shift: gate for qubit, gate in left_over(site.template).items()}
            self._waiting = following._replace(template=following.template.after(owed))
        gates, qubits, loss = emitted(site.template, 0), site.qubits, site.clear(rest)[1]
        if _exact_count(rest.head.shape[1]) <= min(loss / terms.price, terms.most_cx):
            exact, width = exact_step(rest, replace(self._recipe, advance=Recipe.advance))
            if exact.cost[0] <= min(site.bricks + loss / terms.price, terms.most_cx):
                gates, qubits, loss, self._waiting = exact, width, 0.0, None
        self._prices.append(terms.price)
        self._left -= gates.cost[0] if self._limit.fidelity is None else loss
        self._recipe.advance(1)
        return gates, qubits

    def _terms(self, qubits: int) -> Terms:
        if self._ahead is None:
            return Terms(
                self._price, math.inf, self._left if self._limit.fidelity is None else math.inf
            )
        room = max(self._left, 0.0)
        price = self._limit.repriced(self._price, self._ahead[qubits - 1], room)
        price = min(max(price, self._price / _STEERING), self._price * _STEERING)
        if self._limit.fidelity is None:  # Starving the last sites would lose the most.
            reserve = min(self._ahead[qubits - 3] if qubits > 2 else 0, qubits - 3, room)
            waiting = self._waiting.bricks if self._waiting else 0
            return Terms(price, math.inf, max(room - max(reserve, 0), waiting))
        return Terms(price, room, math.inf)


def _exact_count(bond: int) -> int:
    """Return about what clearing a qubit exactly takes: a quarter of the window's entries."""
    return max(bond * (2 << qubit_count(bond)) // 4, 1)
