"""States from TeNPy and quimb, against dense vectors that do not depend on the adapters."""

import functools

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_unitary

import qiskit_flagsynth as fs
from qiskit_flagsynth import MPSPreparation
from tests.checks import close

tenpy = pytest.importorskip("tenpy")
qtn = pytest.importorskip("quimb.tensor")
sites, npc = tenpy.networks.site, tenpy.linalg.np_conserved
pytestmark = pytest.mark.filterwarnings("ignore:.*unit_cell_width")


def on_qubits(amplitudes):
    """The normalised vector of an array with one axis for each site."""
    padding = [(0, (1 << (size - 1).bit_length()) - size) for size in amplitudes.shape]
    return np.pad(amplitudes, padding).T.ravel() / np.linalg.norm(amplitudes)


def prepared(gate):
    return Statevector(gate.definition).data


def tenpy_state(site, labels):
    """An entangled MPS of four sites, and its amplitudes with each site in the order of labels."""
    rng = np.random.default_rng(0)
    theta = npc.Array.from_func(
        lambda shape: rng.normal(size=shape) + 1j * rng.normal(size=shape),
        [site.leg] * 4,
        qtotal=site.leg.chinfo.make_valid(2 * site.leg.to_qflat()[[0, -1]].sum(axis=0)),
        labels=["p0", "p1", "p2", "p3"],
    )
    order = [site.state_index(label) for label in labels]
    return tenpy.MPS.from_full([site] * 4, theta), theta.to_ndarray()[np.ix_(*[order] * 4)]


@pytest.mark.parametrize(
    ("site", "labels"),
    [
        (sites.SpinHalfSite("Sz"), ["up", "down"]),
        (sites.SpinHalfSite("Sz", sort_charge=False), ["up", "down"]),
        (sites.SpinHalfSite("parity"), ["up", "down"]),
        (sites.SpinHalfSite("None"), ["up", "down"]),
        (sites.SpinSite(1, "parity"), ["-1.0", "0.0", "1.0"]),
        (sites.FermionSite("N"), ["empty", "full"]),
        (sites.SpinHalfFermionSite("N", "Sz"), ["empty", "up", "down", "full"]),
        (sites.BosonSite(2, "parity"), ["0", "1", "2"]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("groups", [(), (2,), (4,), (2, 2)], ids=str)
def test_grouping_and_charges_do_not_change_the_state(site, labels, groups):
    mps, amplitudes = tenpy_state(site, labels)
    for size in groups:
        mps.group_sites(size)
    close(prepared(MPSPreparation.from_tenpy(mps)), on_qubits(amplitudes))


@pytest.mark.parametrize("charges", ["same", "drop", "independent"])
@pytest.mark.parametrize("sort_charge", [True, False])
def test_a_grouped_site_with_other_charges(charges, sort_charge):
    members = [sites.SpinHalfSite("Sz", sort_charge=sort_charge) for _ in range(2)]
    site = sites.GroupedSite(members, ["a", "b"], charges)
    for _ in range(2):
        mps = tenpy.MPS.from_product_state([site] * 2, ["down_a up_b", "down_a down_b"])
        close(prepared(MPSPreparation.from_tenpy(mps)), Statevector.from_label("1101").data)
        site.change_charge(None, [2, 0, 3, 1])


def test_a_site_left_over_by_grouping():
    mps, amplitudes = tenpy_state(sites.SpinHalfSite("Sz"), ["up", "down"])
    mps.group_sites(3)
    if mps.norm_test().max() > 1e-10:  # TeNPy has mislabelled the last tensor's form.
        with pytest.raises(ValueError, match="group of one"):
            MPSPreparation.from_tenpy(mps)
        mps.form[1] = (1, 1)
    close(prepared(MPSPreparation.from_tenpy(mps)), on_qubits(amplitudes))


def test_grouped_sites_without_state_labels():
    site = sites.Site(npc.LegCharge.from_qflat(npc.ChargeInfo([1]), [1, -1]))
    mps = tenpy.MPS.from_product_state([site] * 4, [1, 0, 0, 0])
    mps.group_sites(2)
    close(prepared(MPSPreparation.from_tenpy(mps)), Statevector.from_label("0001").data)
    changed = sites.GroupedSite([site] * 2, charges="independent")
    with pytest.raises(ValueError, match="state_labels"):
        MPSPreparation.from_tenpy(tenpy.MPS.from_product_state([changed], [0]))


@pytest.mark.parametrize("form", ["A", "C", "G", "Th", ["A", "A", "B", "B"], ["B", "G", "A", "C"]])
def test_canonical_forms_and_the_norm(form):
    mps, amplitudes = tenpy_state(sites.SpinHalfSite("Sz"), ["up", "down"])
    mps.convert_form(form)
    mps.norm = -3.0
    close(prepared(MPSPreparation.from_tenpy(mps)), -on_qubits(amplitudes))


def test_no_canonical_form_and_zero_singular_values():
    mps, amplitudes = tenpy_state(sites.SpinHalfSite("None"), ["up", "down"])
    mps.convert_form("A")
    mps.set_SL(2, np.array([1.0, 0, 0, 0]))  # The A tensors alone hold the state.
    close(prepared(MPSPreparation.from_tenpy(mps)), on_qubits(amplitudes))
    mps.form[1] = None
    close(prepared(MPSPreparation.from_tenpy(mps)), on_qubits(amplitudes))


def test_tenpy_objects_that_are_not_pure_finite_states():
    chain = [sites.SpinHalfSite("Sz", sort_charge=False)] * 2
    for bc in ("infinite", "segment"):
        with pytest.raises(ValueError, match=f"bc is '{bc}'"):
            MPSPreparation.from_tenpy(tenpy.MPS.from_product_state(chain, ["up"] * 2, bc))
    with pytest.raises(ValueError, match="purification"):
        MPSPreparation.from_tenpy(tenpy.PurificationMPS.from_infiniteT(chain))
    mps = tenpy.MPS.from_product_state(chain, ["up"] * 2)
    with pytest.raises(ValueError, match="shape applies only"):
        MPSPreparation.from_tenpy(mps, shape="lrp")
    chain[0].sort_charge()
    with pytest.raises(ValueError, match="changed after"):
        MPSPreparation.from_tenpy(mps)


def quimb_state(**options):
    return qtn.MPS_rand_state(5, 2, dtype="complex128", seed=1, **options)


def check_quimb(mps):
    before = [(tensor.inds, tensor.data.copy()) for tensor in mps.tensors]
    amplitudes = mps.to_dense(*([mps.site_ind(site)] for site in range(mps.L)))
    close(prepared(MPSPreparation.from_quimb(mps)), on_qubits(np.asarray(amplitudes)))
    for (indices, data), tensor in zip(before, mps.tensors, strict=True):
        assert indices == tensor.inds
        assert np.array_equal(data, tensor.data)


@pytest.mark.parametrize("contract", [False, True, "split-gate", "swap-split-gate", "swap+split"])
@pytest.mark.parametrize("propagate_tags", ["sites", False])
def test_quimb_gates_however_they_are_contracted(contract, propagate_tags):
    mps = quimb_state()
    for seed, where in enumerate([(1,), (1, 2), (4, 0), (2, 3), (1,)]):
        gate = random_unitary(2 ** len(where), seed=seed).data
        mps = mps.gate(gate, where, contract=contract, propagate_tags=propagate_tags)
        check_quimb(mps)


def test_quimb_index_names_orders_and_scales():
    mps = quimb_state(phys_dim=3, site_ind_id="q{}", site_tag_id="S{}")
    mps.permute_arrays("prl")
    mps.equalize_norms_(1.0)
    mps.exponent += 3
    check_quimb(mps)
    check_quimb(quimb_state().reindex({"k0": "k3", "k3": "k0"}))
    check_quimb(qtn.MPS_computational_state("0110").squeeze())
    check_quimb(qtn.MPS_computational_state("1"))
    mps = quimb_state()
    mps |= qtn.Tensor(np.array([1, 2j]), [mps.bond(1, 2)])  # Three tensors share this index.
    mps |= qtn.Tensor(np.array(-1j))
    check_quimb(mps)


def test_quimb_networks_that_are_not_states():
    with pytest.raises(TypeError, match="Expected a quimb"):
        MPSPreparation.from_quimb(qtn.MPO_identity(3))
    with pytest.raises(ValueError, match="no open index 'k2'"):
        MPSPreparation.from_quimb(quimb_state().reindex({"k2": "other"}))
    mps = quimb_state()
    mps[2].new_ind("ancilla", size=2)
    with pytest.raises(ValueError, match="'ancilla' that belongs to no site"):
        MPSPreparation.from_quimb(mps)


def huge_tensors(sites=4, bond=30000):
    bonds = [1, *[bond] * (sites - 1), 1]
    return [np.broadcast_to(1.0, (bonds[j], 2, bonds[j + 1])) for j in range(sites)]


@pytest.mark.parametrize(
    "function",
    [
        fs.synth_mps,
        MPSPreparation,
        functools.partial(fs.synth_mps, max_bond=2),
        functools.partial(fs.synth_mps, fidelity=0.9),
        functools.partial(fs.synth_mps_phase_gradient, bits=4),
    ],
)
def test_huge_bonds_are_refused_before_they_are_copied(function):
    with pytest.raises(ValueError, match=r"bonds up to 30000.*max_entries"):
        function(huge_tensors())


def test_huge_sites_and_huge_bonds_of_other_libraries():
    with pytest.raises(ValueError, match=r"131072 levels.*max_entries"):
        fs.synth_mps([np.ones(2**17)])
    first, *middle, last = huge_tensors()
    with pytest.raises(ValueError, match="bonds up to 30000"):
        MPSPreparation.from_quimb(
            qtn.MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")
        )
    site, trivial = sites.SpinHalfSite("None"), npc.LegCharge.from_trivial
    empty = [
        npc.zeros([trivial(a), site.leg, trivial(b).conj()], labels=["vL", "p", "vR"])
        for a, _, b in map(np.shape, huge_tensors())
    ]
    mps = tenpy.MPS([site] * 4, empty, [np.ones(1), *[np.ones(30000)] * 3, np.ones(1)])
    with pytest.raises(ValueError, match="bonds up to 30000"):
        MPSPreparation.from_tenpy(mps)
    with pytest.raises(ValueError, match="max_entries=10"):
        fs.synth_mps(huge_tensors(bond=2), max_entries=10)
    with pytest.raises(ValueError, match="max_entries=10"):
        MPSPreparation.from_quimb(quimb_state(), max_entries=10)
