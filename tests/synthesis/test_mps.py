from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator

from qiskit_flagsynth import estimate_mps, synth_mps
from tests.checks import CLOSED_FORM, aer_state, close, counts, cx
from tests.families import PERTURBATIONS, dense, gaussian, random_mps


@pytest.mark.parametrize(
    ("bond", "site", "total"), [(2, 2, 37), (4, 10, 168), (8, 50, 740), (16, 224, 2880)]
)
def test_twenty_sites(bond, site, total):
    shorter, longer = (counts(synth_mps(random_mps([bond] * count))) for count in (19, 20))
    assert shorter == (total, 2 * bond**2 * (21 - 2 * np.log2(bond)) - 2)
    assert np.subtract(longer, shorter).tolist() == [site, 2 * bond**2]


@pytest.mark.parametrize("method", CLOSED_FORM)
@pytest.mark.parametrize(
    "bonds",
    [
        [],
        [2],
        [1, 1],
        [2, 4, 8, 16, 8, 4, 2],
        [2, 4, 2, 1, 2, 4, 8, 4, 4, 2],
        [2, 4, 8, 4, 8, 8, 4, 2, 2],
    ],
)
def test_rotations_equal_the_dimension_of_the_manifold(bonds, method):
    tensors = random_mps(bonds)
    circuit = synth_mps(tensors, method=method)
    close(aer_state(circuit), dense(tensors))
    dimension = (
        2 * (sum(2 * a * b for a, b in pairwise([1, *bonds, 1])) - sum(b * b for b in bonds)) - 2
    )
    assert counts(circuit)[1] == dimension
    estimate = estimate_mps(bonds, method=method)
    assert counts(circuit) == (estimate.cx, estimate.rotations)


@settings(max_examples=200)
@given(
    st.lists(st.integers(1, 7), max_size=7),
    st.integers(0, 999),
    st.sampled_from(["complex", "real", "signs", "sparse", "low rank"]),
    st.sampled_from(PERTURBATIONS),
)
def test_any_bonds_and_degenerate_tensors(bonds, seed, kind, perturbation):
    change = {
        "complex": lambda t: t,
        "real": lambda t: t.real,
        "signs": lambda t: np.sign(t.real),
        "sparse": lambda t: (t.real > 0.5) * 1.0,
        "low rank": lambda t: t[:, :, :1] * t[:1, :1, :],
    }[kind]
    tensors = [change(t) + perturbation * gaussian(t.shape, seed) for t in random_mps(bonds, seed)]
    for tensor in tensors:
        tensor[0, 0, 0] += 3.3  # Keeps the state from vanishing.
    circuit = synth_mps(tensors)
    close(aer_state(circuit), dense(tensors))
    assert cx(circuit) <= estimate_mps(bonds).cx


@pytest.mark.parametrize("shape", ["lpr", "lrp", "plr", "prl", "rlp", "rpl"])
def test_any_axis_order_and_end_tensors_without_outer_bonds(shape):
    tensors = random_mps([2, 3, 2])
    given_tensors = [t.transpose(["lpr".index(axis) for axis in shape]) for t in tensors]
    copies = [t.copy() for t in given_tensors]
    close(aer_state(synth_mps(given_tensors, shape=shape)), dense(tensors))
    assert all(map(np.array_equal, given_tensors, copies))
    given_tensors[0] = given_tensors[0].squeeze(shape.index("l"))
    given_tensors[-1] = given_tensors[-1].squeeze(shape.index("r")).tolist()
    close(aer_state(synth_mps(given_tensors, shape=shape)), dense(tensors))


@pytest.mark.parametrize("axes", [(2,), (1, 2), (2, 1), (1, 2, 1)])
def test_a_single_site(axes):
    close(aer_state(synth_mps([np.reshape([3, -4j], axes)])), [0.6, -0.8j])


def test_a_site_pays_for_its_rank_and_not_for_its_array():
    tensors = random_mps([2] * 7)
    padded = [
        np.pad(t, [(0, 6 * (len(t) > 1)), (0, 0), (0, 6 * (t.shape[2] > 1))]) for t in tensors
    ]
    assert cx(synth_mps(padded)) == 13


def test_a_ghz_state_takes_one_cx_a_site():
    site = np.eye(2)[:, :, None] * np.eye(2)
    circuit = synth_mps([np.eye(2), *[site] * 8, np.eye(2)])
    assert cx(circuit) == 9
    close(aer_state(circuit)[[0, -1]], [0.5**0.5] * 2)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_hundreds_of_sites_do_not_overflow(scale):
    tensors = random_mps([2] * 499)
    circuit = synth_mps([scale * t for t in tensors])
    assert counts(circuit) == (997, 3990)
    assert all(np.isfinite(item.params).all() for item in circuit.data)


def test_forty_eight_sites_on_aers_mps_method():
    tensors = random_mps([4] * 47)
    circuit = synth_mps(tensors)
    observables = [{0: "X", 1: "Y"}, {20: "Z", 21: "X", 23: "Y"}, {46: "Y", 47: "Z"}, {33: "X"}]

    def contracted(paulis):
        boundary = np.ones((1, 1))
        for site, t in enumerate(tensors):
            pauli = Pauli(paulis.get(site, "I")).to_matrix()
            boundary = np.einsum("ab,apc,pq,bqd->cd", boundary, t.conj(), pauli, t)
        return boundary[0, 0]

    for index, paulis in enumerate(observables):
        pauli = Pauli("".join(paulis.values())[::-1])
        circuit.save_expectation_value(pauli, list(paulis), label=str(index))
    simulator = AerSimulator(method="matrix_product_state", enable_truncation=False)
    data = simulator.run(circuit, shots=1).result().data()
    expected = [contracted(paulis) / contracted({}) for paulis in observables]
    close([data[str(index)] for index in range(4)], expected, 1e-7)


@pytest.mark.parametrize("max_bond", [1, 2, 3, 8])
def test_truncation_reports_the_fidelity_kept(max_bond):
    tensors = random_mps([8] * 8)
    circuit = synth_mps(tensors, max_bond=max_bond)
    close(circuit.metadata["fidelity"], abs(np.vdot(aer_state(circuit), dense(tensors))) ** 2)
    assert cx(circuit) <= estimate_mps([max_bond] * 8).cx
    assert (circuit.metadata["fidelity"] == 1) == (max_bond == 8)


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([(1, 2, 2), (2, 2, 3), (2, 2, 1)], "site 1 has a right bond of 3.*site 2"),
        ([(1, 1, 2), (2, 1, 1)], "no qubits"),
        ([(2, 2, 2), (2, 2, 2)], "periodic"),
        ([(2, 2), (2, 2), (2, 2)], "site 1"),
        ([(1, 2, 0), (0, 2, 1)], "empty axis"),
        ([], "empty"),
    ],
)
def test_bad_shapes(shapes, cause):
    with pytest.raises(ValueError, match=cause):
        synth_mps([np.ones(shape) for shape in shapes])


def test_other_bad_input():
    ones = np.ones((2, 2))
    with pytest.raises(ValueError, match="zero state"):
        synth_mps([ones, np.zeros((2, 2))])
    with pytest.raises(ValueError, match="zero state"):
        synth_mps([ones * 0.3, [[0.1, 0.7], [-0.1, -0.7]]])
    with pytest.raises(ValueError, match=r"site 1.*NaN"):
        synth_mps([ones, ones * np.nan])
    with pytest.raises(ValueError, match="shape must"):
        synth_mps([ones, ones], shape="lpp")
    with pytest.raises(ValueError, match="max_bond"):
        synth_mps([ones, ones], max_bond=0)
    with pytest.raises(TypeError, match="list of tensors"):
        synth_mps(3)
