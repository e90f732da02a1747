"""Shortening a circuit before it is routed, while its Toffoli gates and Pauli strings still show."""

from collections.abc import Iterator
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_flagsynth.transpiler.shortening.effort import LEVELS, search_settings
from qiskit_flagsynth.transpiler.shortening.links import Links
from qiskit_flagsynth.transpiler.shortening.reading import Reader
from qiskit_flagsynth.transpiler.shortening.shortener import Shortener
from qiskit_flagsynth.transpiler.strategies.base import Context, NotApplicableError, Proposal
from qiskit_flagsynth.transpiler.targets.profile import STANDARD_GATES, TargetProfile

# The search on the routed circuit gains more, so this one gets only a share of a level's work.
_SHARE = 0.2


def propose(circuit: QuantumCircuit, context: Context) -> Iterator[Proposal]:
    """Yield shorter forms of a circuit, for Qiskit to route."""
    profile, search = context.profile, search_settings(context.options, context.level, _SHARE)
    if profile.needs_routing:
        search = search._replace(options=replace(search.options, connectivity="line"))
    shortener = Shortener(
        Links(TargetProfile()),
        Reader(2, context.options, profile.basis),
        search,
        context.workers,
        elides_swaps=context.elides_swaps,
        keeps_pairs=context.keeps_pairs,
        max_work=_SHARE * LEVELS[context.level].max_work * context.options.effort,
    )
    small = [name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= 3]
    unrolled = HighLevelSynthesis(
        context.hls_config,
        equivalence_library=SessionEquivalenceLibrary,
        basis_gates=sorted({*small, *profile.basis, "unitary"}),
        qubits_initially_zero=context.qubits_initially_zero,
    )(circuit)
    found = [shortener.run(unrolled)]
    if profile.needs_routing and context.level == 3:
        # Fewer gates may route worse, if they join more pairs of qubits.
        found.append(replace(shortener, keeps_pairs=True).run(unrolled))
    if not any(found):
        raise NotApplicableError("no shorter circuit was found")
    yield from (Proposal(shorter.circuit, is_fitted=True) for shorter in found if shorter)
