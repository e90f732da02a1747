"""Read a TeNPy ``MPS`` as dense tensors with axes (left, physical, right).

TeNPy stores a site's basis sorted by charge, merges the bases of grouped sites, and keeps singular
values apart from the tensors. All three are undone here, so the state is the same whichever charges
are conserved, however the sites are grouped, and in any canonical form.
"""

import itertools
from typing import Any

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import NOISE
from qiskit_flagsynth.synthesis.states.inputs.mps import check_mps_entries


def tenpy_tensors(mps: Any, max_entries: int) -> list[Array]:
    """Return one tensor for each site of a finite MPS, or for each member of a grouped site."""
    if not all(hasattr(mps, name) for name in ("get_B", "sites", "bc", "form")):
        raise TypeError(f"Expected a TeNPy MPS, not a {type(mps).__name__}.")
    if mps.bc != "finite":
        raise ValueError(
            f"The MPS must be finite, but bc is {mps.bc!r}. A periodic or infinite MPS, or a "
            "segment of a longer one, is not a state of its own sites."
        )
    stored = [mps.get_B(index, form=None) for index in range(mps.L)]
    for index, (tensor, site) in enumerate(zip(stored, mps.sites, strict=True)):
        _check_legs(tensor, site, index)
    axes = ["vL", "p", "vR"]
    check_mps_entries([[t.get_leg(axis).ind_len for axis in axes] for t in stored], max_entries)
    tensors = []
    for index, site in enumerate(mps.sites):
        if getattr(site, "n_sites", None) == 1:
            _check_group_of_one(mps, index)
        dense = _with_singular_values(mps, index).transpose(axes).to_ndarray()
        tensors += _split_site(dense[:, _stored_indices(site)])
    if np.angle(mps.norm):  # The state is normalised later, but its phase is kept.
        tensors[0] = tensors[0] * (mps.norm / abs(mps.norm))
    return tensors


def _check_legs(tensor: Any, site: Any, index: int) -> None:
    labels = tensor.get_leg_labels()
    if set(labels) != {"vL", "p", "vR"}:
        raise ValueError(
            f"The tensor of site {index} has the legs {labels}, but a pure state has only 'vL', "
            "'p' and 'vR'. A purification is not supported."
        )
    try:
        tensor.get_leg("p").test_equal(site.leg)
    except ValueError as error:
        raise ValueError(
            f"The charges of site {index} differ from those of its tensor, so the order of its "
            "basis is unknown. Was the site changed after the MPS was built?"
        ) from error


def _check_group_of_one(mps: Any, index: int) -> None:
    """Refuse a site that ``group_sites`` left over, if its tensor is not in its stated form.

    TeNPy 1.1 stores such a site in the form "Th" but labels it "B", which changes the state.
    """
    if None in mps.form or mps.form[index] != (0, 1):
        return
    values = mps.get_SL(index)
    if not isinstance(values, np.ndarray) or np.allclose(values, values[0], rtol=0, atol=NOISE):
        return
    tensor = mps.get_B(index, form=None).transpose(["vL", "p", "vR"]).to_ndarray()
    if np.allclose(np.linalg.norm(tensor, axis=(1, 2)), values):
        raise ValueError(
            f"Site {index} is a group of one site, whose tensor TeNPy's group_sites stored in the "
            f"form 'Th' but labelled 'B'. Pass the ungrouped MPS, or set form[{index}] = (1, 1)."
        )


def _with_singular_values(mps: Any, index: int) -> Any:
    """Return a site's tensor, scaled so that its left bond has its singular values exactly once.

    Converting to one canonical form would instead divide by singular values, which may be zero.
    """
    # As in TeNPy, one tensor without a form means that the state is the product of bare tensors.
    if index == 0 or None in mps.form:
        return mps.get_B(index, form=None)
    return mps.get_B(index, form=(1 - mps.form[index - 1][1], None))


def _stored_indices(site: Any) -> Array:
    """Return where TeNPy stores each state of a site, with one axis for each ungrouped site."""
    if not hasattr(site, "n_sites"):
        return np.argsort(site.perm)
    members = [_stored_indices(member) for member in site.sites]
    states = itertools.product(*(member.ravel().tolist() for member in members))
    indices = [_grouped_index(site, state) for state in states]
    return np.reshape(indices, [size for member in members for size in member.shape])


def _grouped_index(site: Any, state: tuple[int, ...]) -> int:
    """Return the index in a ``GroupedSite`` of the product of its members' states."""
    # Labels follow their states through every change of charges, so they are tried first.
    names = [
        next((name for name, index in member.state_labels.items() if index == wanted), None)
        for member, wanted in zip(site.sites, state, strict=True)
    ]
    label = " ".join(f"{name}_{suffix}" for name, suffix in zip(names, site.labels, strict=True))
    if label in site.state_labels:
        return int(site.state_labels[label])
    if site.charges == "same" and hasattr(site.leg, "map_incoming_flat"):
        return int(site.leg.map_incoming_flat(state))
    raise ValueError(
        "The order of a GroupedSite's basis is unknown, because its charges were changed and its "
        "members have states without labels. Give every member its state_labels."
    )


def _split_site(tensor: Array) -> list[Array]:
    """Split a tensor with several physical axes into a chain, without any rounding."""
    chain = []
    while tensor.ndim > 3:
        left, levels, *rest = tensor.shape
        matrix = tensor.reshape(left * levels, -1)
        rows, columns = matrix.shape
        first, second = (np.eye(rows), matrix) if rows <= columns else (matrix, np.eye(columns))
        chain.append(first.reshape(left, levels, -1))
        tensor = second.reshape(-1, *rest)
    return [*chain, tensor]
