"""The states that the benchmarks and the tests prepare, from quimb and TeNPy."""

import functools
import time

import numpy as np
from qiskit import QuantumCircuit

from qiskit_flagsynth import MPSPreparation


@functools.cache
def ground_state(model, sites):
    """The tensors of an open Heisenberg or critical Ising chain at bond 24, and DMRG's seconds."""
    import quimb.tensor as qtn

    operator = (
        qtn.MPO_ham_heis(sites) if model == "Heisenberg" else qtn.MPO_ham_ising(sites, j=4, bx=2)
    )
    guess = qtn.MPS_rand_state(sites, 24, seed=0)
    dmrg, start = qtn.DMRG2(operator, bond_dims=[24], cutoffs=1e-12, p0=guess), time.process_time()
    dmrg.solve(tol=1e-8)
    seconds = time.process_time() - start
    return MPSPreparation.from_quimb(dmrg.state).tensors, seconds


@functools.cache
def xxz_ground_state(sites, jz, disorder=0.0):
    """The tensors of an open XXZ chain at bond 32, by DMRG from the Néel state.

    Each link's couplings are changed at random by up to the share ``disorder``.
    """
    import quimb.tensor as qtn

    rng, builder = np.random.default_rng(0), qtn.SpinHam1D(S=0.5)
    for site in range(sites - 1):
        flip, ising = 1 + disorder * rng.uniform(-1, 1, 2)
        for term in ((flip / 2, "+", "-"), (flip / 2, "-", "+"), (jz * ising, "Z", "Z")):
            builder[site, site + 1] += term
    guess = qtn.MPS_neel_state(sites)
    dmrg = qtn.DMRG2(builder.build_mpo(sites), bond_dims=[32], cutoffs=1e-12, p0=guess)
    dmrg.solve(tol=1e-8, max_sweeps=8)
    return MPSPreparation.from_quimb(dmrg.state).tensors


def quench(qubits, duration, steps=None):
    """Second-order Trotter steps of Σ(0.25·XX + 0.25·YY + 0.3·ZZ) from the Néel state."""
    steps = steps or round(duration / 0.2)
    circuit = QuantumCircuit(qubits)
    circuit.x(range(1, qubits, 2))
    for layer in range(2 * steps + 1):
        step = duration / steps / (2 if layer in (0, 2 * steps) else 1)
        for low in range(layer % 2, qubits - 1, 2):
            for rotate, coupling in ((circuit.rxx, 0.25), (circuit.ryy, 0.25), (circuit.rzz, 0.3)):
                rotate(2 * coupling * step, low, low + 1)
    return circuit


def log_normal_amplitudes(qubits):
    points = np.linspace(0.01, 8, 2**qubits)
    vector = np.sqrt(np.exp(-2 * np.log(points) ** 2) / points)
    return vector / np.linalg.norm(vector)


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
