import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import block_diag

from qiskit_flagsynth import SynthesisError, synth_unitary
from qiskit_flagsynth.linalg import demux
from qiskit_flagsynth.linalg.csd import cosine_sine
from qiskit_flagsynth.linalg.demux import demultiplex
from tests.checks import aer_state, close, degenerate_unitaries, implements
from tests.families import haar, member


@settings(max_examples=300)
@given(degenerate_unitaries(1, 6))
def test_cosine_sine_multiplies_back_to_the_matrix(matrix):
    left, angles, right = (part[0] for part in cosine_sine(matrix[None]))
    cosine, sine = np.diag(np.cos(angles / 2)), np.diag(np.sin(angles / 2))
    middle = np.block([[cosine, -sine], [sine, cosine]])
    close(block_diag(*left) @ middle @ block_diag(*right), matrix, 1e-12)
    for block in (*left, *right):
        close(block.conj().T @ block, np.eye(len(block)), 1e-12)


@settings(max_examples=300)
@given(degenerate_unitaries(1, 6))
def test_demultiplex_multiplies_back_to_both_blocks(ratio):
    lower = haar(len(ratio).bit_length() - 1)
    left, angles, right = demultiplex(ratio @ lower, lower)
    close((left * np.exp(-0.5j * angles)) @ right, ratio @ lower, 1e-12)
    close((left * np.exp(0.5j * angles)) @ right, lower, 1e-12)
    close(left.conj().T @ left, np.eye(len(left)), 1e-12)


def test_demultiplex_with_an_eigenvalue_on_every_pole():
    basis = haar(4)
    ratio = (basis * np.exp(1j * np.resize(demux._POLES, 16))) @ basis.conj().T
    left, angles, right = demultiplex(ratio, np.eye(16) + 0j)
    close((left * np.exp(-0.5j * angles)) @ right, ratio, 1e-13)


def test_a_failing_svd_falls_back_on_the_slower_driver(monkeypatch):
    svd = np.linalg.svd

    def failing(matrices, **options):
        if matrices.shape[-1] > 8:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(matrices, **options)

    monkeypatch.setattr(np.linalg, "svd", failing)
    implements(synth_unitary(haar(5)), haar(5))


@pytest.mark.parametrize("side", [0, 2])
def test_singular_vectors_that_are_not_quite_orthogonal_are_caught(monkeypatch, side):
    svd = np.linalg.svd

    def sloppy(matrices, **options):
        parts = list(svd(matrices, **options))
        if matrices.shape[-1] > 25:
            parts[side][..., 3] += 3e-11 * parts[side][..., 4]
        return parts

    monkeypatch.setattr(np.linalg, "svd", sloppy)
    implements(synth_unitary(haar(6)), haar(6), 1e-13)


@pytest.mark.slow
def test_a_perturbed_shift_whose_singular_values_cluster():
    matrix = member("shift", 9, 926144, 1e-7)
    close(aer_state(synth_unitary(matrix)), matrix[:, 0])


def test_a_wrong_factorisation_raises_and_returns_no_circuit(monkeypatch):
    def wrong(ratio):
        return np.zeros(len(ratio)), np.eye(len(ratio))

    monkeypatch.setattr(demux, "_cayley_eig", wrong)
    monkeypatch.setattr(demux, "_schur_eig", wrong)
    with pytest.raises(SynthesisError, match="did not reach its accuracy"):
        synth_unitary(haar(5))
