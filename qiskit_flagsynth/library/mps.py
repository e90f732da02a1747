"""A gate that prepares a matrix product state."""

from collections.abc import Sequence
from typing import Any, Self, Unpack

import numpy as np

from qiskit_flagsynth.inputs import arrays
from qiskit_flagsynth.inputs.limits import checked_limit
from qiskit_flagsynth.inputs.options import (
    MethodKeywords,
    Options,
    takes_options,
)
from qiskit_flagsynth.inputs.states import State
from qiskit_flagsynth.jobs.states import checked_chain
from qiskit_flagsynth.library.base import frozen
from qiskit_flagsynth.library.preparation import Preparation
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.chain import from_vector
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL


class MPSPreparation(Preparation):
    """``gate |0…0⟩ = Σ A₀[s₀]·A₁[s₁]⋯ |…s₁s₀⟩``, normalised.

    The arguments are those of `synth_mps`, and a ``label`` for drawings.
    """

    @takes_options()
    def __init__(
        self,
        tensors: Any,
        *,
        shape: str = "lpr",
        max_bond: int | None = None,
        fidelity: float | None = None,
        max_cx: int | None = None,
        label: str | None = None,
        max_gates: int = arrays.MAX_GATES,
        **options: Unpack[MethodKeywords],
    ) -> None:
        settings = Options(**options)
        limit = checked_limit(fidelity, max_cx, settings)
        chain, self._fidelity = checked_chain(tensors, shape, max_bond, max_gates, settings, limit)
        self._tensors = tuple(frozen(tensor) for tensor in chain)
        super().__init__("mps", len(chain), label, settings, limit)

    @property
    def tensors(self) -> tuple[Array, ...]:
        """The state, as read-only right-canonical tensors of shape ``"lpr"``, one a qubit."""
        return self._tensors

    @classmethod
    def from_statevector(
        cls,
        vector: Any,
        *,
        normalize: bool = False,
        atol: float = DEFAULT_ATOL,
        max_qubits: int = arrays.MAX_VECTOR_QUBITS,
        **options: Any,
    ) -> Self:
        """Prepare a dense state, given as to `synth_state`. Other options are the constructor's."""
        return cls(
            from_vector(
                arrays.state_vector(
                    vector, Options(atol=atol, max_qubits=max_qubits), normalize=normalize
                )
            ),
            **options,
        )

    @classmethod
    def from_quimb(cls, mps: Any, **options: Any) -> Self:
        """Prepare an open quimb ``MatrixProductState``. The options are the constructor's."""
        if not all(hasattr(mps, name) for name in ("site_ind", "bond", "cyclic")):
            raise TypeError(f"Expected a quimb MatrixProductState, not a {type(mps).__name__}.")
        if mps.cyclic:
            raise ValueError("A periodic MPS is not supported: the chain must be open.")
        tensors = []
        for site in range(mps.L):
            tensor = mps[site]
            # Neighbours may share several indices, or none.
            left, right = (
                sorted(set(tensor.inds) & set(mps[other].inds)) if 0 <= other < mps.L else []
                for other in (site - 1, site + 1)
            )
            data = np.asarray(tensor.transpose(*left, mps.site_ind(site), *right).data)
            rows = int(np.prod(data.shape[: len(left)]))
            tensors.append(data.reshape(rows, data.shape[len(left)], -1))
        return cls(tensors, **options)

    @classmethod
    def from_tenpy(cls, mps: Any, **options: Any) -> Self:
        """Prepare a finite TeNPy ``MPS``. The options are the constructor's.

        TeNPy reorders a site's basis when it conserves a charge. That is undone here, so ``|0⟩``
        is the site's first state without charges: spin up for a ``SpinHalfSite``.
        """
        if not all(hasattr(mps, name) for name in ("get_B", "sites", "bc")):
            raise TypeError(f"Expected a TeNPy MPS, not a {type(mps).__name__}.")
        if mps.bc != "finite":
            raise ValueError(f"A periodic or infinite MPS is not supported, but bc is {mps.bc!r}.")
        form = None if any(form is None for form in mps.form) else "B"
        tensors = (mps.get_B(site, form).transpose(["vL", "p", "vR"]) for site in range(mps.L))
        pairs = zip(tensors, mps.sites, strict=True)
        return cls([t.to_ndarray()[:, np.argsort(site.perm)] for t, site in pairs], **options)

    def _state(self) -> State:
        return list(self._tensors)

    def _data(self) -> Sequence[Any]:
        return [self._limit, *self._tensors]
