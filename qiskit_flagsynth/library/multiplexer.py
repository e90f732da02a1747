"""Gates for multiplexers and diagonals."""

from collections.abc import Sequence
from typing import Any

from qiskit_flagsynth.library.base import FlagGate, Multiplexed, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis import inputs
from qiskit_flagsynth.synthesis.options import Options


class _BlockGate(FlagGate):
    def __init__(
        self, name: str, blocks: Array, label: str | None, options: Options | None = None
    ) -> None:
        self._blocks = frozen(blocks)
        super().__init__(name, qubit_count(blocks[..., 0].size), label, options)

    def _data(self) -> Sequence[Any]:
        return [self._blocks]

    def _multiplexed(self) -> Multiplexed:
        return Multiplexed(self._blocks, list(range(self.num_qubits)))


class MultiplexerGate(_BlockGate):
    """``Operator(gate) = block_diag(*blocks)``. It takes the place of ``UCGate``.

    The targets are the first qubits. The arguments are those of `synth_multiplexer`, and a
    ``label`` for drawings.
    """

    def __init__(
        self,
        blocks: Any,
        *,
        method: str = "sdm",
        label: str | None = None,
        atol: float = DEFAULT_ATOL,
        max_entries: int = inputs.MAX_ENTRIES,
        seed: int = 0,
        block_qubits: int | None = None,
    ) -> None:
        options = Options(method, seed, block_qubits)
        super().__init__(
            "flag_multiplexer", inputs.multiplexer_blocks(blocks, atol, max_entries), label, options
        )

    @property
    def blocks(self) -> Array:
        """The stack of blocks, read-only."""
        return self._blocks


class FlagDiagonalGate(_BlockGate):
    """``Operator(gate) = diag(entries)``. It takes the place of ``DiagonalGate``.

    The arguments are those of `synth_diagonal`, and a ``label`` for drawings.
    """

    def __init__(
        self,
        entries: Any,
        *,
        label: str | None = None,
        atol: float = DEFAULT_ATOL,
        max_qubits: int = inputs.MAX_VECTOR_QUBITS,
    ) -> None:
        phases = inputs.diagonal_entries(entries, atol, max_qubits)
        super().__init__("flag_diagonal", phases[:, None, None], label)

    @property
    def entries(self) -> Array:
        """The diagonal, read-only."""
        return self._blocks.ravel()
