"""Gates for multiplexers and diagonals."""

from collections.abc import Sequence
from typing import Any, Unpack

from qiskit_flagsynth.inputs import arrays
from qiskit_flagsynth.inputs.options import (
    BlockKeywords,
    CheckKeywords,
    Options,
    takes_options,
)
from qiskit_flagsynth.library.base import FlagGate, Multiplexed, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count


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

    @takes_options()
    def __init__(
        self,
        blocks: Any,
        *,
        label: str | None = None,
        max_entries: int = arrays.MAX_ENTRIES,
        **options: Unpack[BlockKeywords],
    ) -> None:
        settings = Options(**options)
        super().__init__(
            "flag_multiplexer",
            arrays.multiplexer_blocks(blocks, settings, max_entries),
            label,
            settings,
        )

    @property
    def blocks(self) -> Array:
        """The stack of blocks, read-only."""
        return self._blocks


class FlagDiagonalGate(_BlockGate):
    """``Operator(gate) = diag(entries)``. It takes the place of ``DiagonalGate``.

    The arguments are those of `synth_diagonal`, and a ``label`` for drawings.
    """

    @takes_options(max_qubits=arrays.MAX_VECTOR_QUBITS)
    def __init__(
        self, entries: Any, *, label: str | None = None, **options: Unpack[CheckKeywords]
    ) -> None:
        settings = Options(**options)
        phases = arrays.diagonal_entries(entries, settings)
        super().__init__("flag_diagonal", phases[:, None, None], label, settings)

    @property
    def entries(self) -> Array:
        """The diagonal, read-only."""
        return self._blocks.ravel()
