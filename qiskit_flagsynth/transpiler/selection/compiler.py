"""Taking a proposal through the stages of a preset pass manager, from init to optimization."""

import copy
import os
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager, passes
from qiskit.transpiler import preset_passmanagers as presets

from qiskit_flagsynth.transpiler.lowering.budget import distance_of
from qiskit_flagsynth.transpiler.passes.drop_smallest_gates import DropSmallestGates
from qiskit_flagsynth.transpiler.passes.synthesize_fragile_blocks import SynthesizeFragileBlocks
from qiskit_flagsynth.transpiler.selection.candidates import Candidate, Variant
from qiskit_flagsynth.transpiler.selection.rounding import Audit
from qiskit_flagsynth.transpiler.stages.init import after_synthesis
from qiskit_flagsynth.transpiler.strategies.base import Proposal
from qiskit_flagsynth.transpiler.targets.angles import has_wrong_angles, with_folded_angles
from qiskit_flagsynth.transpiler.targets.calibration import restricted
from qiskit_flagsynth.transpiler.targets.placement import on_device
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile
from qiskit_flagsynth.transpiler.targets.unrolling import unroller

#: The stages that each candidate goes through. Those before and after them run once.
STAGES = (
    *("init", "post_init", "pre_layout", "layout", "post_layout"),
    *("pre_routing", "routing", "post_routing"),
    *("pre_translation", "translation", "post_translation", "pre_optimization", "optimization"),
)
# The entries of a property set that describe the layout, which a `Candidate` holds itself.
_LAYOUT_KEYS = {
    *("layout", "final_layout", "original_layout", "post_layout", "virtual_permutation_layout"),
    *("original_qubit_indices", "num_input_qubits"),
}


class QiskitLock:
    """A lock for running Qiskit's passes, whose equivalence library serves one thread at a time."""

    lock = threading.RLock()

    @classmethod
    def renew(cls) -> None:
        """Forget the lock, as a forked process has none of its parent's other threads."""
        cls.lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=QiskitLock.renew)


def preset(config: PassManagerConfig, level: int) -> StagedPassManager:
    """Return Qiskit's preset pass manager for a configuration."""
    return getattr(presets, f"level_{level}_pass_manager")(config)


def changed(config: PassManagerConfig, **changes: Any) -> PassManagerConfig:
    """Return a copy of a configuration with some of its attributes replaced."""
    result = copy.copy(config)
    vars(result).update(changes)
    return result


@dataclass(frozen=True)
class Compiler:
    """Compiles proposals for one target. No call affects a later one."""

    #: The configuration with this package's stages, and the one that plain Qiskit would have.
    config: PassManagerConfig
    plain_config: PassManagerConfig
    level: int
    #: The stages that the user has changed or added, by name. Every candidate goes through them.
    user_stages: Mapping[str, PassManager | None] = field(default_factory=dict)
    #: What earlier stages have left in the property set.
    properties: Mapping[str, Any] = field(default_factory=dict)

    def plain(
        self, given: Proposal, reference: QuantumCircuit | None, from_zero: bool
    ) -> Candidate:
        """Return plain Qiskit's result. The other arguments are those of `Audit`."""
        with QiskitLock.lock:
            stages = preset(self.plain_config, self.level)
        return self.run("qiskit", stages, given, Audit(given.circuit, reference, from_zero))

    def compile(self, strategy: str, proposal: Proposal, variant: Variant) -> Candidate:
        """Return the candidate for a circuit whose matrices and states have been lowered."""
        config = self._config_for(proposal, variant)
        drop = DropSmallestGates((variant.exact_within or 0.0) * (self.level >= 2))
        with QiskitLock.lock:
            stages = self._stages(config, proposal, variant, drop)
        found = self.run(strategy, stages, proposal)
        found.variant, found.distance = variant, found.distance + drop.distance
        return self.refitted(found, found.circuit) if self._has_bounds else found

    def unrolled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a circuit with no gate on more than two qubits that the target does not run."""
        with QiskitLock.lock:
            return unroller(self.config, max_qubits=2, min_qubits=3)(circuit)

    def moved(self, candidate: Candidate, places: Sequence[int]) -> Candidate:
        """Return a candidate with each physical qubit ``p`` moved to ``places[p]``."""
        assert candidate.layout is not None
        circuit = on_device(candidate.circuit, places, len(places))
        ends = candidate.permutation and dict(
            zip(places, (places[end] for end in candidate.permutation), strict=True)
        )
        result = replace(
            candidate,
            layout=[places[start] for start in candidate.layout],
            permutation=[ends[place] for place in range(len(places))] if ends else None,
        )
        return self.refitted(result, circuit)

    def refitted(self, candidate: Candidate, circuit: QuantumCircuit) -> Candidate:
        """Return a candidate with another circuit, translated again if the target needs that."""
        target = candidate.target
        if target is not None and has_wrong_angles(circuit, target):
            circuit = with_folded_angles(circuit, target)
        result = replace(candidate, circuit=circuit)
        if result.usage.unsupported():
            with QiskitLock.lock:
                config = self._config_for(candidate.proposal, Variant())
                stage = self.user_stages.get("translation", preset(config, self.level).translation)
                circuit = (stage or PassManager()).run(circuit)
            result = replace(candidate, circuit=self._one_qubit_pass(config)(circuit))
        if self._has_bounds and target is not None and has_wrong_angles(result.circuit, target):
            result = replace(candidate, circuit=passes.WrapAngles(target)(result.circuit))
        return result

    @property
    def _has_bounds(self) -> bool:
        return bool(getattr(self.config.target, "has_angle_bounds", bool)())

    def _config_for(self, proposal: Proposal, variant: Variant) -> PassManagerConfig:
        config, target = changed(self.config), variant.target
        if config.optimization_method == "flag":  # The selector runs the search itself.
            config.optimization_method = None
        if target is None and self._has_bounds:  # Qiskit can fold angles only for IBM's bounds.
            target = restricted(config.target, lambda *_: True)
        if target is not None:
            config.target, config.basis_gates = target, sorted(target.operation_names)
            config.coupling_map = target.build_coupling_map()
            if TargetProfile(target).is_uneven and config.translation_method != "synthesis":
                config.translation_method = "flag"
        if variant.seed is not None:
            config.seed_transpiler, config.layout_method = variant.seed, "sabre"
        if variant.layout is not None:
            config.initial_layout = list(variant.layout)
        if proposal.layout is not None:
            config.initial_layout = list(range(proposal.circuit.num_qubits))
        return config

    def _stages(
        self,
        config: PassManagerConfig,
        proposal: Proposal,
        variant: Variant,
        drop: DropSmallestGates,
    ) -> StagedPassManager:
        is_ours = config.init_method == "flag"
        stages = preset(changed(config, init_method=None) if is_ours else config, self.level)
        is_exact, first = variant.exact_within is not None, stages.init or PassManager()
        if is_exact or proposal.layout is not None or variant.is_final_order or proposal.is_tidy:
            first = _init_without_rounding(config)
            if is_exact and self.level >= 2:
                first.append(drop)
            if proposal.layout is None and not variant.is_final_order and self.level >= 2:
                first.append([passes.ElidePermutations()] * (config.routing_method != "none"))
            first.append(passes.ContractIdleWiresInControlFlow())
        if is_ours or proposal.layout is not None or proposal.is_tidy:
            stages.init = after_synthesis(config, self.level, first) if is_ours else first
        if is_exact:
            self._make_exact(stages, config)
        elif proposal.is_tidy and config.optimization_method is None:
            stages.optimization = PassManager([self._one_qubit_pass(config)])
        return stages

    def _make_exact(self, stages: StagedPassManager, config: PassManagerConfig) -> None:
        """Put passes that never round in the place of Qiskit's synthesis and optimization."""
        profile = TargetProfile.from_config(config)
        if profile.basis and not profile.runs_unitaries:
            exact = PassManager([unroller(config, max_qubits=2)])
            if self.level >= 2 and not profile.wants_blocks:
                exact.append(passes.ConsolidateBlocks(basis_gates=sorted(profile.basis)))
            exact.append(SynthesizeFragileBlocks())
            stages.translation = exact + (stages.translation or PassManager())
        if self.level >= 2 and config.optimization_method is None:
            stages.optimization = PassManager([self._one_qubit_pass(config)])

    def _one_qubit_pass(self, config: PassManagerConfig) -> Any:
        return passes.Optimize1qGatesDecomposition(config.basis_gates, config.target)

    def run(
        self,
        strategy: str,
        stages: StagedPassManager,
        proposal: Proposal,
        audit: Audit | None = None,
    ) -> Candidate:
        """Return what some stages make of a proposal. The user's own stages replace them."""
        audit = audit or Audit(proposal.circuit)
        chosen = (self.user_stages.get(name, getattr(stages, name)) for name in STAGES)
        manager = PassManager([stage.to_flow_controller() for stage in chosen if stage is not None])
        known = {key: value for key, value in self.properties.items() if key not in _LAYOUT_KEYS}
        with QiskitLock.lock:
            circuit = manager.run(proposal.circuit, callback=audit, property_set=known)
        layout, permutation = _final_places(circuit, proposal)
        # One of this package's stages may run as a stage of the user's, and states its own error.
        stated = distance_of(circuit.metadata.get("fidelity", 1.0))
        return Candidate(
            strategy,
            circuit,
            TargetProfile(self.config.target).target,
            layout,
            permutation,
            max(proposal.distance, stated),
            audit,
            proposal,
            Variant(),
            {key: value for key, value in manager.property_set.items() if key not in _LAYOUT_KEYS},
        )


def _init_without_rounding(config: PassManagerConfig) -> PassManager:
    return presets.generate_unroll_3q(
        config.target,
        config.basis_gates,
        approximation_degree=1.0,
        hls_config=config.hls_config,
        qubits_initially_zero=config.qubits_initially_zero,
    )


def _final_places(
    circuit: QuantumCircuit, proposal: Proposal
) -> tuple[list[int] | None, list[int] | None]:
    """Return the layout and the permutation of a proposal, once Qiskit has compiled it."""
    if circuit.layout is None:
        return None, None
    layout, moves = circuit.layout.initial_index_layout(), circuit.layout.routing_permutation()
    if proposal.layout is not None:
        layout = [*proposal.layout, *sorted(set(layout) - set(proposal.layout))]
        moves = [moves[place] for place in proposal.permutation or range(len(moves))]
    is_moved = circuit.layout.final_layout is not None or moves != sorted(moves)
    return [int(place) for place in layout], moves if is_moved else None
