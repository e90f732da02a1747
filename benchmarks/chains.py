"""The states that the benchmarks and the tests prepare, from quimb and TeNPy."""

import functools
import time

import numpy as np

from qiskit_flagsynth import MPSPreparation


@functools.cache
def ground_state(model, sites):
    """The tensors of an open Heisenberg or critical Ising chain at bond 24, and DMRG's seconds."""
    import quimb.tensor as qtn

    operator = (
        qtn.MPO_ham_heis(sites) if model == "Heisenberg" else qtn.MPO_ham_ising(sites, j=4, bx=2)
    )
    guess = qtn.MPS_rand_state(sites, 24, seed=0)
    dmrg, start = qtn.DMRG2(operator, bond_dims=[24], cutoffs=1e-12, p0=guess), time.perf_counter()
    dmrg.solve(tol=1e-8)
    seconds = time.perf_counter() - start
    return MPSPreparation.from_quimb(dmrg.state).tensors, seconds


def gaussian_amplitudes(qubits):
    vector = np.exp(-((np.arange(2**qubits) / 2**qubits - 0.45) ** 2) / 0.0256)
    return vector / np.linalg.norm(vector)


def _dmrg(model, bond):
    from tenpy.algorithms import dmrg
    from tenpy.networks.mps import MPS

    psi = MPS.from_lat_product_state(model.lat, [["up"], ["down"]], allow_incommensurate=True)
    truncation = {"chi_max": bond, "svd_min": 1e-10}
    dmrg.run(
        psi, model, {"trunc_params": truncation, "mixer": True, "max_sweeps": 8, "max_trunc_err": 1}
    )
    psi.canonical_form()
    return psi


def hubbard(sites, bond):
    """A half-filled Hubbard chain at U = 4, with both charges conserved."""
    from tenpy.models.hubbard import FermiHubbardChain

    return _dmrg(FermiHubbardChain({"L": sites, "U": 4.0, "bc_MPS": "finite"}), bond)


def heisenberg(sites, bond):
    """A Heisenberg chain with Sz conserved."""
    from tenpy.models.xxz_chain import XXZChain

    return _dmrg(XXZChain({"L": sites, "Jxx": 1.0, "Jz": 1.0, "bc_MPS": "finite"}), bond)


def aklt(sites):
    from tenpy.models.aklt import AKLTChain

    return _dmrg(AKLTChain({"L": sites, "bc_MPS": "finite"}), 2)
