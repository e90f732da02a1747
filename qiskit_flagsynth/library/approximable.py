"""What the gates for unitaries and isometries share: they may be built to a fidelity."""

import abc

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.runtime.limits import Tradeoff
from qiskit_flagsynth.synthesis.matrices.tradeoff import Approximation, approximate_matrix


class ApproximableGate(FlagGate):
    """A gate for some columns of a matrix. With a limit, it is one fixed approximate circuit."""

    _tradeoff: Tradeoff | None = None

    def _set_tradeoff(self, tradeoff: Tradeoff | None) -> None:
        self._tradeoff = tradeoff
        # Copies share this list, and so one fit.
        self._fits: list[Approximation] = []

    @abc.abstractmethod
    def _target(self) -> Array:
        """Return the columns that were given."""

    @property
    def fidelity(self) -> float:
        """The process fidelity of the gate with the matrix that was given."""
        return 1.0 if self._tradeoff is None else self._approximation().fidelity

    def _approximation(self) -> Approximation:
        assert self._tradeoff is not None
        if not self._fits:
            self._fits.append(
                approximate_matrix(self._target().copy(), self._tradeoff, self._options)
            )
        return self._fits[0]

    def _metadata(self) -> dict[str, float]:
        return {} if self._tradeoff is None else {"fidelity": self.fidelity}
