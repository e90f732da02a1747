"""What the user asked of a pass manager, and what that leaves the selector free to do."""

import functools
from collections.abc import Collection
from dataclasses import dataclass, replace

from qiskit import QuantumCircuit
from qiskit.transpiler import Layout, PassManagerConfig

from qiskit_flagsynth.runtime.config import Config
from qiskit_flagsynth.transpiler.stages.config import read_stage_config
from qiskit_flagsynth.transpiler.stages.init import synthesizes
from qiskit_flagsynth.transpiler.strategies.base import Context
from qiskit_flagsynth.transpiler.targets.device import CalibratedTarget
from qiskit_flagsynth.transpiler.targets.profile import TargetProfile

_PLACING = {"pre_layout", "layout", "post_layout", "pre_routing", "routing", "post_routing"}


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of a pass manager, and the names of the stages that the user has changed."""

    config: PassManagerConfig
    level: int
    objective: str
    keep_layers: bool
    #: The stages that were changed in any way, and those of them that have lost our passes.
    changed: Collection[str] = ()
    replaced: Collection[str] = ()

    @functools.cached_property
    def settings(self) -> Config:
        """What the plugin config asks for."""
        return read_stage_config(self.config, self.level)

    @functools.cached_property
    def device(self) -> CalibratedTarget:
        """The target."""
        return CalibratedTarget(TargetProfile.from_config(self.config))

    @property
    def seed(self) -> int:
        """The seed for all but plain Qiskit's own run."""
        return int(self.settings.options.seed + (self.config.seed_transpiler or 0))

    @property
    def has_executor(self) -> bool:
        """Whether the user gave an executor, on which the strategies then run."""
        return (self.config.unitary_synthesis_plugin_config or {}).get("executor") is not None

    @property
    def has_open_error(self) -> bool:
        """Whether the user allowed an error without bounding it for the whole circuit."""
        is_approximated = self.config.approximation_degree != 1 or self.settings.weighs_errors
        return is_approximated and self.settings.circuit_fidelity is None

    @property
    def allows_error(self) -> bool:
        """Whether any argument allows an error."""
        limits = self.settings.circuit_fidelity, self.settings.tradeoff
        return self.has_open_error or limits != (None, None)

    @property
    def synthesizes(self) -> bool:
        """Whether the selector synthesises the matrices and states, in place of the init stage."""
        is_ours = self.config.init_method == "flag" and "init" not in self.changed
        return is_ours and synthesizes(self.device.profile, self.level)

    @property
    def translates_better(self) -> bool:
        """Whether this package's stages differ from Qiskit's even on ordinary gates."""
        profile, config = self.device.profile, self.config
        is_special = profile.is_uneven or profile.needs_euler_rule or profile.runs_cx_ry_rz
        has_bounds = getattr(config.target, "has_angle_bounds", bool)()
        return bool(has_bounds or (is_special and config.translation_method == "flag"))

    @property
    def runs_strategies(self) -> bool:
        """Whether to look for other circuits than the one given."""
        is_ours = self.config.optimization_method == "flag" and "optimization" not in self.replaced
        is_open = self.config.init_method == "flag" and "init" not in self.replaced
        return is_ours and is_open and self.level >= 2 and self.device.profile.shortens

    @property
    def searches_windows(self) -> bool:
        """Whether the selector shortens the best result, in place of the optimization stage."""
        is_ours = self.config.optimization_method == "flag" and "optimization" not in self.changed
        return is_ours and self.level >= 1 and self.device.profile.shortens

    @property
    def may_change_target(self) -> bool:
        """Whether the stages that place and route can be built for a copy of the target."""
        return self.device.profile.has_layout and {"layout", "routing"}.isdisjoint(self.changed)

    @property
    def may_route(self) -> bool:
        """Whether the user has left it open how qubits are placed and routed."""
        methods = {self.config.layout_method, self.config.routing_method}
        return methods <= {None, "default"} and _PLACING.isdisjoint(self.changed)

    @property
    def may_place(self) -> bool:
        """Whether a result may be moved to better qubits."""
        config = self.config
        is_free = config.initial_layout is None and config.layout_method in (None, "default")
        is_free &= (_PLACING - {"routing"}).isdisjoint(self.changed)
        return is_free and self.level >= 1 and self.device.has_error_rates

    @property
    def keeps_pairs(self) -> bool:
        """Whether a result may join only the qubits that the circuit joins."""
        return self.config.routing_method == "none" and not self.device.profile.has_layout

    @property
    def why_broken_gates_stay(self) -> str:
        """Advice for a user whose result has broken gates."""
        if not self.may_place:
            return "From optimization level 1, and with no layout given, they are avoided."
        if self.objective != "success":
            return "The objective 'success' avoids them if the rest of the device is large enough."
        return "No way was found to fit the circuit on the rest of the device."

    def context(
        self,
        circuit: QuantumCircuit,
        *,
        max_distance: float,
        baseline: tuple[int, int] | None,
        fits: bool,
    ) -> Context:
        """Return what the strategies are told about a circuit."""
        config, device, layout = self.config, self.device, self.config.initial_layout
        if isinstance(layout, Layout):
            layout = [layout[qubit] for qubit in circuit.qubits]
        has_links = device.profile.has_layout
        return Context(
            device.profile,
            device.size if has_links else circuit.num_qubits,
            device.links_for(circuit.num_qubits, layout) if has_links else None,
            layout,
            self.may_route and has_links,
            self.level,
            self.objective,
            replace(self.settings.options, seed=self.seed),
            max_distance,
            baseline,
            config.hls_config,
            config.qubits_initially_zero,
            config.routing_method != "none",
            self.keeps_pairs,
            fits,
            self.settings.workers,
        )
