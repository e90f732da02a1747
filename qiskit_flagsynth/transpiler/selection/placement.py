"""Moving a routed circuit to the qubits and links on which it is most likely to succeed.

The gates of the circuit form a graph, which has to be embedded in the device's. Qiskit's
``VF2PostLayout`` does that depth first, and so sees few embeddings of a long chain. It also ignores
idle time, and averages the gates of a link. Here a beam search places one qubit after another, by
the loss that `estimate_success` counts.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit.transpiler import Target

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.transpiler.targets.calibration import Link, decay_rates, loss_of
from qiskit_flagsynth.transpiler.targets.success import Usage

# At effort 1 the beam holds this many placements, divided by the square root of the qubits. That
# takes about a tenth of a second on 100 qubits.
_BEAM = 20_000


class _Costs(NamedTuple):
    """The loss of each qubit of the circuit, and of each pair, at each place on the device."""

    qubits: dict[int, Array]
    #: For an ordered pair, by the first one's place and the column of `neighbours` for the second.
    pairs: dict[Link, Array]
    #: The places next to each place. Short rows are padded with a place that is never free.
    neighbours: Array


def best_placement(usage: Usage, target: Target, effort: float) -> list[int] | None:
    """Return a new place for each physical qubit, or None if no embedding was found."""
    if any(len(qubits) > 2 for _, qubits in usage.counts) or not usage.counts:
        return None
    costs, size = _costs(usage, target), target.num_qubits
    order = _order(costs)
    width = max(int(_BEAM * min(effort, 4) / len(order) ** 0.5), size)
    places = _beam_search(costs, order, width)
    if places is None:
        return None
    moved = dict(zip(order, places, strict=True))
    free = iter(sorted(set(range(size)) - set(places)))
    return [moved[qubit] if qubit in moved else next(free) for qubit in range(size)]


def _costs(usage: Usage, target: Target) -> _Costs:
    size, around = target.num_qubits, defaultdict[int, set[int]](set)
    for first, second in (qubits for qubits in target.qargs or () if qubits and len(qubits) == 2):
        around[first].add(second)
        around[second].add(first)
    neighbours = np.full((size, max(map(len, around.values()), default=1)), size)
    for place, others in around.items():
        neighbours[place, : len(others)] = sorted(others)
    rates = decay_rates(target)
    decay = np.array([rates.get(place, 0.0) for place in range(size)])
    costs = _Costs({q: time * decay for q, time in usage.idle_times.items()}, {}, neighbours)
    tables: dict[tuple[str, int], Array] = {}
    for (name, qubits), count in usage.counts.items():
        if (name, len(qubits)) not in tables:
            tables[name, len(qubits)] = _losses(target, name, len(qubits), neighbours)
        losses = count * tables[name, len(qubits)]
        if len(qubits) == 1:
            costs.qubits[qubits[0]] = costs.qubits.get(qubits[0], 0) + losses
            continue
        for pair in (qubits[0], qubits[1]), (qubits[1], qubits[0]):
            costs.pairs[pair] = costs.pairs.get(pair, 0) + losses
    return costs


def _losses(target: Target, name: str, width: int, neighbours: Array) -> Array:
    """Return an instruction's loss on each qubit or link. A gate can be turned round on its link."""
    stated = target[name] if name in target else {None: None}

    def loss(*options: tuple[int, ...]) -> float:
        found = (stated[qubits] for qubits in (*options, None) if qubits in stated)
        return min((loss_of(getattr(one, "error", None)) for one in found), default=np.inf)

    if width == 1:
        return np.array([loss((place,)) for place in range(len(neighbours))])
    rows = enumerate(neighbours.tolist())
    return np.array([[loss((a, b), (b, a)) for b in others] for a, others in rows])


def _order(costs: _Costs) -> list[int]:
    """Return the qubits so that each follows a neighbour if it can, and large parts come first."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(costs.neighbours)))
    graph.add_edges_from_no_data(sorted(costs.pairs))
    order: list[int] = []
    parts = (sorted(part) for part in rustworkx.connected_components(graph))
    for part in sorted(parts, key=lambda part: (-len(part), part)):
        if part[0] in costs.qubits:
            # Starting from the rim keeps the boundary of what has been placed short.
            end = min(rustworkx.bfs_layers(graph, part[:1])[-1])
            order += (q for layer in rustworkx.bfs_layers(graph, [end]) for q in sorted(layer))
    return order


def _beam_search(costs: _Costs, order: list[int], width: int) -> list[int] | None:
    neighbours, size = costs.neighbours, len(costs.neighbours)
    places, losses = np.zeros((1, len(order)), np.int16), np.zeros(1)
    is_free = (np.arange(size + 1) < size)[None]
    for step, qubit in enumerate(order):
        placed = [k for k in range(step) if (order[k], qubit) in costs.pairs]
        if placed:
            options = neighbours[places[:, placed[0]]]
        else:
            options = np.tile(np.arange(size), (min(len(places), max(width // size, 1)), 1))
        parent = np.repeat(np.arange(len(options)), options.shape[1])
        is_open = is_free[parent, options.ravel()]
        parent, place = parent[is_open], options.ravel()[is_open]
        total = losses[parent] + costs.qubits[qubit][place]
        for k in placed:
            other = places[parent, k]
            linked = neighbours[other] == place[:, None]
            total += np.where(linked, costs.pairs[order[k], qubit][other], np.inf).min(axis=1)
        kept = np.argsort(total, kind="stable")[:width]
        kept = kept[np.isfinite(total[kept])]
        if not len(kept):
            return None
        places, is_free = places[parent[kept]], is_free[parent[kept]]
        places[:, step], losses = place[kept], total[kept]
        is_free[np.arange(len(kept)), place[kept]] = False
    return list(places[np.argmin(losses)].tolist())
