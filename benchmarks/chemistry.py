"""Real, block-sparse and sparse input, and block encodings."""

import functools

import numpy as np
from scipy.stats import ortho_group

from benchmarks.chains import heisenberg, hubbard
from benchmarks.measure import (
    at_its_best,
    cpu_timed,
    cx,
    dilation,
    gaussian,
    holding,
    installed,
    isolated,
)
from qiskit_flagsynth import (
    MPSPreparation,
    count_resources,
    estimate_mps,
    estimate_unitary,
    synth_block_encoding,
    synth_mps_phase_gradient,
    synth_phase_gradient,
    synth_state,
)

BITS = 12


#: The atoms, and the active orbitals and electrons.
MOLECULES = {
    "H₄": ("H 0 0 0; H 0 0 1.5; H 0 0 3; H 0 0 4.5", 4, 4),
    "N₂": ("N 0 0 0; N 0 0 1.6", 6, 6),
    "H₆": ("; ".join(f"H 0 0 {1.5 * k}" for k in range(6)), 6, 6),
}


@functools.cache
def molecule(name):
    """A CASCI ground state in STO-3G. Qubits 2p and 2p + 1 are orbital p with spin up and down."""
    from pyscf import fci, gto, mcscf

    atoms, orbitals, electrons = MOLECULES[name]
    mean_field = gto.M(atom=atoms, basis="sto-3g", symmetry=True, verbose=0).RHF().run()
    amplitudes = mcscf.CASCI(mean_field, orbitals, electrons).run().ci
    occupied = fci.cistring.gen_occslst(range(orbitals), electrons // 2).tolist()
    state = np.zeros(4**orbitals)
    for (row, column), amplitude in np.ndenumerate(amplitudes):
        up, down = occupied[row], occupied[column]
        index = sum(1 << 2 * p for p in up) + sum(2 << 2 * p for p in down)
        state[index] = amplitude * (-1) ** sum(p > q for p in up for q in down)
    return state


def _row(name, ours, estimate):
    generic = estimate(bits=BITS).toffoli
    berry = estimate(method="berry", bits=BITS).toffoli
    return {
        "Toffoli gates": name,
        "Ours": ours,
        "As generic input": generic,
        "Share": round(ours / generic, 2),
        "Berry et al.": berry,
    }


def chain_row(name, make, sites, bond):
    tensors = MPSPreparation.from_tenpy(make(sites, bond)).tensors
    ours = count_resources(synth_mps_phase_gradient(tensors, bits=BITS)).toffoli
    return _row(
        f"{name}, {sites} sites, χ = {bond}",
        ours,
        functools.partial(estimate_mps, [len(t) for t in tensors[1:]]),
    )


def toffolis():
    for qubits in (4, 6):
        circuit = synth_phase_gradient(ortho_group.rvs(2**qubits, random_state=0), bits=BITS)
        yield _row(
            f"Real {qubits}-qubit matrix",
            count_resources(circuit).toffoli,
            functools.partial(estimate_unitary, qubits),
        )
    yield chain_row("Heisenberg with Sz", heisenberg, 24, 32)
    yield chain_row("Heisenberg with Sz", heisenberg, 24, 64)
    yield chain_row("Hubbard with both charges", hubbard, 10, 32)
    # Two charges, each spread as a binomial.
    sectors = np.outer(*[[1, 4, 6, 4, 1]] * 2).ravel()
    for scale in (4, 16):
        bonds = [(scale * sectors).tolist()] * 49
        estimate = functools.partial(estimate_mps, [256 * scale] * 49, physical_dims=4)
        ours = estimate_mps(bonds, physical_dims=4, real=True, bits=BITS).toffoli
        yield _row(f"Estimate: 50 orbitals, χ = {256 * scale} in 25 sectors", ours, estimate)


def _sparse(count, qubits):
    rng, values = np.random.default_rng(0), gaussian(count)
    keys = ("".join(rng.choice(["0", "1"], qubits)) for _ in range(count))
    return dict(zip(keys, values / np.linalg.norm(values), strict=True))


def _merged(count, qubits):
    synth_state(_sparse(16, 20))
    circuit, seconds = cpu_timed(synth_state, _sparse(count, qubits))
    return cx(circuit), seconds


def sparse_states():
    for count, qubits in ((16, 20), (64, 20), (100, 100), (1000, 100)):
        (ours, seconds), memory = isolated(_merged, count, qubits)
        peer = None
        if installed("qclib") and qubits <= 20:
            from qclib.state_preparation import MergeInitialize

            peer = at_its_best(holding(MergeInitialize(_sparse(count, qubits))))[0]
        yield {
            "Amplitudes": count,
            "Qubits": qubits,
            "CX": ours,
            "qclib, CX": peer,
            "CPU seconds": seconds,
            "Peak MB": memory,
        }


def block_encodings():
    for qubits in (3, 4):
        matrix = gaussian(2**qubits, 2**qubits).real
        row = {"System qubits": qubits}
        row |= {f"`{m}`": cx(synth_block_encoding(matrix, method=m)) for m in ("sdm", "auto")}
        row["Qiskit on the dilation"] = at_its_best(holding(dilation(matrix)))[0]
        if installed("fable"):
            from fable import fable

            circuit, scale = fable(matrix / np.abs(matrix).max(), 0)
            excess = 2**qubits * scale * np.abs(matrix).max() / np.linalg.norm(matrix, 2)
            row["FABLE"] = (
                f"{at_its_best(circuit)[0]} ({qubits + 1} ancillas, {excess:.1f}× the scale)"
            )
        yield row
