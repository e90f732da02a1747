"""Read a quimb ``MatrixProductState`` as dense tensors with axes (left, physical, right).

A quimb MPS is a general tensor network. Lazily applied gates add tensors to it, which may join
distant sites, and contracted gates may merge sites. So each tensor is assigned to one site, the
tensors of a site are contracted, and a bond is made of all the indices that cross it. Any
assignment gives the same state; a good one only keeps the bonds small.

The network's ``exponent`` is a positive factor, which normalisation removes.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.synthesis.states.inputs.mps import check_mps_entries


def quimb_tensors(mps: Any, max_entries: int) -> list[Array]:
    """Return one tensor for each site of an open MPS, with any lazy gates applied."""
    if not all(hasattr(mps, name) for name in ("site_ind", "site_tag", "L", "tensors")):
        raise TypeError(f"Expected a quimb MatrixProductState, not a {type(mps).__name__}.")
    if getattr(mps, "cyclic", False):
        raise ValueError("A periodic MPS is not supported: the chain must be open.")
    tensors, physical = list(mps.tensors), [mps.site_ind(site) for site in range(mps.L)]
    _check_open_indices(tensors, physical)
    sizes = {name: size for t in tensors for name, size in zip(t.inds, t.shape, strict=True)}
    groups: list[list[Any]] = [[] for _ in physical]
    for tensor, site in zip(tensors, _assign_sites(mps, tensors, physical), strict=True):
        groups[site].append(tensor)
    bonds = _crossing_indices(groups, physical)
    axes = [(bonds[site], [name], bonds[site + 1]) for site, name in enumerate(physical)]
    shapes = [[math.prod(sizes[name] for name in axis) for axis in site] for site in axes]
    check_mps_entries(shapes, max_entries)
    return [
        _contract(group, [*left, *middle, *right], sizes).reshape(shape)
        for group, (left, middle, right), shape in zip(groups, axes, shapes, strict=True)
    ]


def _check_open_indices(tensors: Sequence[Any], physical: Sequence[str]) -> None:
    counts = Counter(name for tensor in tensors for name in tensor.inds)
    for site, name in enumerate(physical):
        if counts.pop(name, 0) != 1:
            raise ValueError(f"The MPS has no open index {name!r} for its site {site}.")
    for tensor in tensors:
        for name, size in zip(tensor.inds, tensor.shape, strict=True):
            if counts[name] == 1 and size > 1:
                raise ValueError(f"The MPS has an open index {name!r} that belongs to no site.")


def _assign_sites(mps: Any, tensors: Sequence[Any], physical: Sequence[str]) -> list[int]:
    """Place each tensor by its physical indices, or else its site tags, or else a neighbour."""
    by_index = {name: site for site, name in enumerate(physical)}
    by_tag = {mps.site_tag(site): site for site in range(len(physical))}
    sites: dict[int, int] = {}
    holders = defaultdict(list)
    for number, tensor in enumerate(tensors):
        near = [by_index[name] for name in tensor.inds if name in by_index]
        near = near or [by_tag[tag] for tag in tensor.tags if tag in by_tag]
        if near:
            sites[number] = statistics.median_low(near)
        for name in tensor.inds:
            holders[name].append(number)
    queue = list(sites)
    for number in queue:
        for neighbour in (other for name in tensors[number].inds for other in holders[name]):
            if neighbour not in sites:
                sites[neighbour] = sites[number]
                queue.append(neighbour)
    return [sites.get(number, 0) for number in range(len(tensors))]


def _crossing_indices(groups: Sequence[Sequence[Any]], physical: Sequence[str]) -> list[list[str]]:
    """Return the indices that cross each bond, with an empty bond at each end of the chain."""
    used_at = defaultdict(list)
    for site, group in enumerate(groups):
        for name in [*(name for tensor in group for name in tensor.inds), physical[site]]:
            used_at[name].append(site)
    bonds: list[list[str]] = [[] for _ in range(len(groups) + 1)]
    for name, sites in used_at.items():
        for bond in range(sites[0] + 1, sites[-1] + 1):
            bonds[bond].append(name)
    return bonds


def _contract(group: Sequence[Any], indices: Sequence[str], sizes: dict[str, int]) -> Array:
    """Contract a site's tensors. An index that is listed twice passes through the site."""
    import quimb.tensor as qtn

    indices = [name for name in indices if sizes[name] > 1]
    distinct = list(dict.fromkeys(indices))
    held = [name for name in distinct if any(name in tensor.inds for tensor in group)]
    dense = [qtn.Tensor(_dense(tensor), tensor.inds) for tensor in group] or [qtn.Tensor(1.0)]
    values = qtn.tensor_contract(*dense, output_inds=held, optimize="greedy", preserve_tensor=True)
    shaped = np.reshape(values.data, [sizes[name] if name in held else 1 for name in distinct])
    if len(distinct) == len(indices):
        return shaped
    result = np.zeros([sizes[name] for name in indices], complex)
    # With repeated subscripts, einsum returns a writable view of the diagonal.
    subscripts = [distinct.index(name) for name in indices]
    np.einsum(result, subscripts, list(range(len(distinct))))[...] = shaped
    return result


def _dense(tensor: Any) -> Array:
    data = np.asarray(tensor.data)
    if data.dtype.kind not in "biufc" or data.shape != tuple(tensor.shape):
        raise TypeError(
            f"The MPS must hold dense arrays of numbers, but one is a {type(tensor.data).__name__}."
        )
    return data.astype(complex, copy=False)
