"""The largest amplitudes of a state, which can be prepared as a sparse state."""

from collections.abc import Sequence

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.chain import to_vector
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE
from qiskit_flagsynth.synthesis.states.exact.sparse import Sparse

# A longer chain is not written out. A search then follows this many bit strings.
_LONGEST_WRITTEN, _BEAM = 20, 1024


def largest_amplitudes(state: Array | Sparse | list[Array], count: int) -> Sparse:
    """Return up to ``count`` amplitudes, from the largest down and not normalised."""
    if isinstance(state, list):
        is_written = len(state) <= _LONGEST_WRITTEN and count > 1
        state = to_vector(state) if is_written else _likely_strings(state)
    amplitudes = state.amplitudes if isinstance(state, Sparse) else state
    sizes, count = np.abs(amplitudes), min(count, len(amplitudes))
    order = np.flatnonzero((sizes >= np.partition(sizes, -count)[-count]) & (sizes > NEGLIGIBLE))
    order = order[np.argsort(-sizes[order], kind="stable")[:count]]
    if isinstance(state, Sparse):
        return Sparse(state.bits[order], amplitudes[order])
    return Sparse(order[:, None] >> np.arange(qubit_count(len(state))) & 1 == 1, amplitudes[order])


def leading(ordered: Sparse, count: int) -> Sparse:
    """Return the first amplitudes as a unit vector, with its bit strings in ascending order."""
    order = np.lexsort(ordered.bits[:count].T)
    amplitudes = ordered.amplitudes[order]
    return Sparse(ordered.bits[order], amplitudes / np.linalg.norm(amplitudes))


def _likely_strings(chain: Sequence[Array]) -> Sparse:
    """Extend bit strings site by site along a right-canonical chain, keeping the most probable."""
    rows, choices = np.ones((1, 1), complex), []
    for tensor in chain:
        rows = (rows @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        choices.append(np.argsort(-np.linalg.norm(rows, axis=1), kind="stable")[:_BEAM])
        rows = rows[choices[-1]]
    bits, parents = np.empty((len(rows), len(chain)), bool), np.arange(len(rows))
    for site in reversed(range(len(chain))):
        parents, bits[:, site] = np.divmod(choices[site][parents], 2)
    return Sparse(bits, rows[:, 0])
