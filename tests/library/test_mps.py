import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

from qiskit_flagsynth import MPSPreparation
from tests.checks import aer_state, close
from tests.families import haar_state

SITES = 8
FIELDS = np.linspace(0.05, 0.4, SITES)  # Breaks the symmetries that would hide a wrong order.


def energy(gate):
    """The energy of the prepared state for Σ S·S - Σ h Sᶻ."""
    terms = [(p * 2, [j, j + 1], 0.25) for j in range(SITES - 1) for p in "XYZ"]
    terms += [("Z", [j], -field / 2) for j, field in enumerate(FIELDS)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, SITES)
    return Statevector(aer_state(gate.definition)).expectation_value(hamiltonian).real


def test_a_quimb_ground_state():
    qtn = pytest.importorskip("quimb.tensor")
    builder = qtn.SpinHam1D(S=0.5)
    for term in ((0.5, "+", "-"), (0.5, "-", "+"), (1.0, "Z", "Z")):
        builder += term
    for site, field in enumerate(FIELDS):
        builder[site] += -field, "Z"
    dmrg = qtn.DMRG2(
        builder.build_mpo(SITES),
        bond_dims=[16],
        cutoffs=1e-14,
        p0=qtn.MPS_rand_state(SITES, 4, seed=0),
    )
    dmrg.solve(tol=1e-10)
    close(energy(MPSPreparation.from_quimb(dmrg.state)), dmrg.energy.real, 1e-8)
    truncated = MPSPreparation.from_quimb(dmrg.state, max_bond=2)
    assert 0.5 < truncated.fidelity == truncated.definition.metadata["fidelity"] < 1
    with pytest.raises(ValueError, match="periodic"):
        MPSPreparation.from_quimb(qtn.MPS_rand_state(4, 2, cyclic=True))


@pytest.mark.parametrize("conserve", ["None", "parity", "Sz"])
def test_a_tenpy_ground_state(conserve):
    tenpy = pytest.importorskip("tenpy")
    settings = {"L": SITES, "Jxx": 1.0, "Jz": 1.0, "hz": FIELDS, "bc_MPS": "finite"}
    model = tenpy.XXZChain2(settings | {"conserve": conserve})
    state = tenpy.MPS.from_lat_product_state(model.lat, [["up"], ["down"]])
    options = {"trunc_params": {"chi_max": 16, "svd_min": 1e-12}, "mixer": True}
    found = tenpy.TwoSiteDMRGEngine(state, model, options).run()[0]
    close(energy(MPSPreparation.from_tenpy(state)), found, 1e-8)


def test_from_statevector():
    gate = MPSPreparation.from_statevector(Statevector(haar_state(6)))
    close(aer_state(gate.definition), haar_state(6))
    assert [len(tensor) for tensor in gate.tensors] == [1, 2, 4, 8, 4, 2]
    cut = MPSPreparation.from_statevector(haar_state(6), max_bond=4)
    close(cut.fidelity, abs(np.vdot(aer_state(cut.definition), haar_state(6))) ** 2)


@pytest.mark.parametrize("convert", [MPSPreparation.from_quimb, MPSPreparation.from_tenpy])
def test_an_object_of_another_library(convert):
    with pytest.raises(TypeError, match="Expected a"):
        convert([np.ones(2)])
