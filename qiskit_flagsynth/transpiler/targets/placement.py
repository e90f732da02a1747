"""Moving a circuit to the qubits and links on which it is most likely to succeed.

The gates of the circuit form a graph, which has to be embedded in the device's. Qiskit's
``VF2PostLayout`` does that depth first, and so sees few embeddings of a long chain. It also ignores
idle time, and averages the gates of a link. Here a beam search places one qubit after another, by
the loss that `estimate_success` counts.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, Target, passes
from scipy.sparse.csgraph import shortest_path

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.transpiler.targets.calibration import Link, decay_rates, link_errors, loss_of
from qiskit_flagsynth.transpiler.targets.success import Usage

# At effort 1 the beam holds this many placements, divided by the square root of the qubits. That
# takes about a tenth of a second on 100 qubits.
_BEAM = 15_000
# Cheap placements spread out and wall themselves in. So a circuit that fills this share of the
# device is placed again, with each link that leads out of a placement counted as this many qubits.
_CROWDED, _COMPACTNESS = 0.3, 4.0
# Each qubit that is skipped makes a gate this many times as costly. A swap takes three gates, and
# displaces a qubit that then needs swaps of its own. Chains and rings did best from 20 to 60.
_SKIP = 40
# A qubit is put at most this many links from a neighbour.
_MAX_JUMP = 4


class _Costs(NamedTuple):
    """The loss of each qubit of the circuit, and of each pair, at each place on the device."""

    qubits: dict[int, Array]
    #: For each kind of gate on a pair, its number and its loss between any two places.
    pairs: dict[Link, list[tuple[int, Array]]]
    #: The places that are linked to each place, and those where a neighbour may go. Short rows are
    #: padded with a place that is never free.
    linked: Array
    near: Array


def best_placement(
    usage: Usage, target: Target, effort: float, *, may_skip: bool = False
) -> list[int] | None:
    """Return a new place for each qubit of the device, or None if no embedding was found.

    Args:
        usage: The instructions of the circuit.
        target: The device, whose broken links are not used.
        effort: Scales the width of the beam.
        may_skip: Two qubits that share a gate may have others between them, for a router to bridge.
    """
    if any(len(qubits) > 2 for _, qubits in usage.counts) or not usage.counts:
        return None
    costs, size = _costs(usage, target, may_skip), target.num_qubits
    order = _order(costs)
    width = max(int(_BEAM * effort / len(order) ** 0.5), size)
    weights = [0.0, _COMPACTNESS] if len(order) > _CROWDED * size else [0.0]
    found = [result for weight in weights if (result := _beam_search(costs, order, width, weight))]
    if not found:
        return None
    moved = dict(zip(order, min(found)[1], strict=True))
    free = iter(sorted(set(range(size)) - set(moved.values())))
    return [moved[qubit] if qubit in moved else next(free) for qubit in range(size)]


def on_device(circuit: QuantumCircuit, layout: Sequence[int], size: int) -> QuantumCircuit:
    """Return a circuit on a device of some size, with its qubit ``i`` on ``layout[i]``."""
    ancillas = passes.FullAncillaAllocation(CouplingMap.from_line(size))
    embed = [passes.SetLayout(list(layout)), ancillas, passes.EnlargeWithAncilla()]
    return PassManager([*embed, passes.ApplyLayout()]).run(circuit)


def _costs(usage: Usage, target: Target, may_skip: bool) -> _Costs:
    size, rates = target.num_qubits, decay_rates(target)
    links = {link: loss_of(error) for link, error in link_errors(target).items() if error < 1}
    best = _between_places(links, size)
    hops = shortest_path(np.isfinite(best), unweighted=True)
    decay = np.array([rates.get(place, 0.0) for place in range(size)])
    costs = _Costs(
        {qubit: time * decay for qubit, time in usage.idle_times.items()},
        defaultdict(list),
        _padded_rows(hops == 1),
        _padded_rows(hops <= (_MAX_JUMP if may_skip else 1)),
    )
    tables: dict[tuple[str, int], Array] = {}
    for (name, qubits), count in usage.counts.items():
        if (kind := (name, len(qubits))) not in tables:
            if len(qubits) == 1:
                tables[kind] = np.array([_loss(target, name, (place,)) for place in range(size)])
            elif may_skip:
                far = _SKIP * (np.median(list(links.values())) or 1.0) * (hops - 1)
                tables[kind] = np.where(hops == 1, best, far)
            else:
                losses = {link: _loss(target, name, link, link[::-1]) for link in links}
                tables[kind] = _between_places(losses, size)
        if len(qubits) == 1:
            costs.qubits[qubits[0]] = costs.qubits.get(qubits[0], 0) + count * tables[kind]
        for pair in [(qubits[0], qubits[1]), (qubits[1], qubits[0])] if qubits[1:] else []:
            costs.pairs[pair].append((count, tables[kind]))
    return costs


def _loss(target: Target, name: str, *options: tuple[int, ...]) -> float:
    """Return an instruction's loss on the best of some qubits, or infinity if none runs it."""
    stated = target.get(name, {None: None})
    found = (stated[qubits] for qubits in (*options, None) if qubits in stated)
    return min((loss_of(getattr(one, "error", None)) for one in found), default=np.inf)


def _between_places(losses: dict[Link, float], size: int) -> Array:
    table = np.full((size, size), np.inf)
    for (first, second), loss in losses.items():
        table[first, second] = table[second, first] = loss
    return table


def _padded_rows(is_member: Array) -> Array:
    columns = np.where(is_member, np.arange(len(is_member)), len(is_member))
    return np.sort(columns, axis=1)[:, : max(is_member.sum(axis=1).max(), 1)]


def _order(costs: _Costs) -> list[int]:
    """Return the qubits so that each follows a neighbour if it can, and large parts come first."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(costs.linked)))
    graph.add_edges_from_no_data(sorted(costs.pairs))
    order: list[int] = []
    parts = (sorted(part) for part in rustworkx.connected_components(graph))
    for part in sorted(parts, key=lambda part: (-len(part), part)):
        if part[0] in costs.qubits:
            # Starting from the rim keeps the boundary of what has been placed short.
            end = min(rustworkx.bfs_layers(graph, part[:1])[-1])
            order += (q for layer in rustworkx.bfs_layers(graph, [end]) for q in sorted(layer))
    return order


def _beam_search(
    costs: _Costs, order: list[int], width: int, compactness: float
) -> tuple[float, list[int]] | None:
    """Return the least loss found and the place of each qubit, or None if they do not fit."""
    size, places, losses = len(costs.linked), np.zeros((1, len(order)), np.int32), np.zeros(1)
    is_free, boundaries = (np.arange(size + 1) < size)[None], np.zeros(1)
    degrees = (costs.linked < size).sum(axis=1)
    for step, qubit in enumerate(order):
        placed = [k for k in range(step) if (order[k], qubit) in costs.pairs]
        if placed:
            options = costs.near[places[:, placed[0]]]
        else:
            options = np.tile(np.arange(size), (min(len(places), max(width // size, 1)), 1))
        parent, column = np.nonzero(np.take_along_axis(is_free[: len(options)], options, axis=1))
        place = options[parent, column]
        total = losses[parent] + costs.qubits[qubit][place]
        for k in placed:
            for count, table in costs.pairs[order[k], qubit]:
                total += count * table[places[parent, k], place]
        kept = np.flatnonzero(np.isfinite(total))
        if not len(kept):
            return None
        score, boundary = total[kept], boundaries[parent]
        if compactness:
            free_links = is_free[parent[:, None], costs.linked[place]].sum(axis=1)
            boundary += 2 * free_links - degrees[place]
            score = score + compactness * score.min() / (step + 1) * boundary[kept]
        kept = kept[np.argsort(score, kind="stable")[:width]]
        places, is_free = places[parent[kept]], is_free[parent[kept]]
        places[:, step], losses, boundaries = place[kept], total[kept], boundary[kept]
        is_free[np.arange(len(kept)), place[kept]] = False
    return float(losses.min()), places[np.argmin(losses)].tolist()
