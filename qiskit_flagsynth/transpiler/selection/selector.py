"""The selection: compile a circuit by every strategy, and return the best by the objective."""

import functools
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.preset_passmanagers import generate_unroll_3q

from qiskit_flagsynth.linalg.tolerances import EXACT_DISTANCE, UNIT_FIDELITY
from qiskit_flagsynth.transpiler.lowering.budget import distance_of, fidelity_at, own_distance
from qiskit_flagsynth.transpiler.lowering.for_target import LoweredCircuit
from qiskit_flagsynth.transpiler.selection import layers
from qiskit_flagsynth.transpiler.selection.candidates import Candidate, Method
from qiskit_flagsynth.transpiler.selection.compiler import Compiler, QiskitLock
from qiskit_flagsynth.transpiler.selection.pool import Pool, attempt, logger
from qiskit_flagsynth.transpiler.selection.request import Request
from qiskit_flagsynth.transpiler.shortening.effort import LEVELS
from qiskit_flagsynth.transpiler.shortening.shortener import shortener_for
from qiskit_flagsynth.transpiler.strategies.base import Context, NotApplicableError, Proposal
from qiskit_flagsynth.transpiler.strategies.table import STRATEGIES
from qiskit_flagsynth.transpiler.targets.angles import has_wrong_angles, unbound_limited_angles
from qiskit_flagsynth.transpiler.targets.placement import best_placement


class Selection:
    """One run of the selector on one circuit.

    Plain Qiskit comes first, and then the circuit with its matrices and states synthesised. On a
    calibrated device, that is routed again without the bad links. Then each strategy proposes
    circuits. The best of them are moved to better qubits, and searched for shorter windows.
    """

    def __init__(self, request: Request, compiler: Compiler, given: QuantumCircuit) -> None:
        self._request, self._compiler, self._given = request, compiler, given
        self._own_distance = own_distance(self._given)
        spent = self._own_distance or 0.0
        wanted = request.settings.circuit_fidelity
        limit = None if wanted is None else max(distance_of(wanted), UNIT_FIDELITY)
        self._lowered = None
        if request.synthesizes:
            # A fit may use all that it is given, and floating point needs a little too.
            left = 0.0 if limit is None else max(limit - spent - UNIT_FIDELITY, 0.0)
            dag = circuit_to_dag(given, copy_operations=False)
            self._lowered = LoweredCircuit(
                dag, request.settings, compiler.config, request.level, left
            )
        first = self._lowered and self._lowered.first
        self._is_lowered = first is not None
        self._source = Proposal(self._given, distance=spent)
        if first:
            self._source = Proposal(first.circuit, distance=spent + first.distance, is_fitted=True)
        if limit is None or limit < spent:
            limit = self._source.distance + EXACT_DISTANCE
        self._max_distance = math.inf if request.has_open_error else limit
        self.states_fidelity = request.allows_error or self._own_distance is not None
        self._pool = Pool(compiler, self._rank, self._max_distance, self.states_fidelity)
        self._baseline: Candidate | None = None
        self._ranks: dict[Candidate, tuple[Any, ...]] = {}
        self._method = Method()

    def run(self) -> tuple[Candidate, dict[str, Any]]:
        """Return the chosen candidate, and the entries for its metadata."""
        request, pool = self._request, self._pool
        self._baseline = next(iter(pool.add(attempt("qiskit", self._plain))), None)
        if self._is_lowered or self._baseline is None or request.translates_better:
            name = "flag_synthesis" if self._is_lowered else "translation"
            pool.add(attempt(name, self._synthesised, name))
        if not pool.candidates and self._given.num_qubits > (request.device.size or math.inf):
            raise pool.errors[-1]
        if request.device.has_error_rates and request.may_change_target:
            self._avoid_bad_links()
        if request.keep_layers:
            pool.add(attempt("layers", self._by_layers))
        if request.runs_strategies:
            self._run_strategies()
        if not pool.candidates:
            raise pool.errors[min(1, len(pool.errors) - 1)]
        chosen = self._improved() or min(pool.candidates, key=pool.distance)
        return chosen, self._metadata(chosen)

    def _rank(self, candidate: Candidate) -> tuple[Any, ...]:
        if candidate not in self._ranks:
            baseline = self._baseline and self._baseline.size
            self._ranks[candidate] = (
                *self._faults(candidate),
                *candidate.rank(self._request.objective, baseline),
            )
        return self._ranks[candidate]

    def _faults(self, candidate: Candidate) -> Iterator[bool]:
        """Yield whether a candidate breaks each rule that goes before the objective."""
        circuit, target, baseline = candidate.circuit, candidate.target, self._baseline
        yield target is not None and (
            bool(candidate.usage.unsupported()) or has_wrong_angles(circuit, target)
        )
        if target is not None and self._given.num_parameters:
            # The user has chosen values for which Qiskit's expressions keep to the bounds.
            known = unbound_limited_angles((baseline or candidate).circuit, target)
            yield not unbound_limited_angles(circuit, target) <= known
        if self._request.keeps_pairs:
            yield not _pairs(candidate) <= _pairs(baseline or candidate)
        if self._request.keep_layers:
            found = layers.layers_of(circuit, entangling_only=True)
            yield not self._layers.are_kept_by(found)
            plain = layers.layers_of((baseline or candidate).circuit, entangling_only=True)
            yield found.distinct > plain.distinct

    @functools.cached_property
    def _layers(self) -> layers.Layers:
        return layers.layers_of(self._given, entangling_only=False)

    def _plain(self) -> Iterator[Candidate]:
        reference, from_zero = None, False
        if self._lowered is not None and self._is_lowered:
            if self._lowered.is_large:
                raise NotApplicableError("its synthesis of so large a matrix or state is very slow")
            reference, from_zero = self._source.circuit, self._lowered.prepares_states
        yield self._compiler.plain(self._source._replace(circuit=self._given), reference, from_zero)

    def _synthesised(self, name: str) -> Iterator[Candidate]:
        yield self._compiler.compile(name, self._source, Method())
        for circuit in self._lowered.alternatives(for_routing=True) if self._lowered else ():
            yield self._compiler.compile(name, self._source._replace(circuit=circuit), Method())

    def _avoid_bad_links(self) -> None:
        """Route again on copies of the target, and keep the best copy for the strategies."""
        pool, device = self._pool, self._request.device
        own = [one for one in pool.ranked() if not (one.is_plain and self._is_lowered)]
        leader = own[0] if own else None
        if leader is not None and self._request.may_place and leader.permutation is None:
            self._place(leader)
            if not device.has_choice_of_gates and not pool.ranked()[0].usage.broken:
                logger.info("working_links: skipped, as the circuit needs no routing")
                return
        if leader is not None and not (self._request.level or leader.usage.broken):
            return
        found = pool.add(attempt("working_links", self._on_good_links, leader))
        if found and (
            leader is None or self._rank(min(found, key=self._rank)) < self._rank(leader)
        ):
            self._method = min(found, key=self._rank).method

    def _on_good_links(self, leader: Candidate | None) -> Iterator[Candidate]:
        request, proposal = self._request, self._source if leader is None else leader.proposal
        targets = request.device.targets_for(self._given.num_qubits)
        gates = len(proposal.circuit) if leader is None else leader.usage.two_qubit_gates
        # Qiskit's search for a perfect layout is slow to fail, and the placement has done its job.
        is_seeded = request.may_place and leader is not None
        for run in range(LEVELS[request.level].routings(gates) if is_seeded else len(targets)):
            method = Method(
                targets[run % len(targets)], request.seed + 1 + run if is_seeded else None
            )
            try:
                yield self._compiler.compile("working_links", proposal, method)
            except TranspilerError as error:  # The circuit may still fit on another copy.
                logger.info("working_links: one copy of the target failed with %r", error)

    def _by_layers(self) -> Iterator[Candidate]:
        compiler, config, source = self._compiler, self._compiler.config, self._source
        method = self._method._replace(is_final_order=True)
        if config.coupling_map is None or not self._request.may_change_target:
            yield compiler.compile("layers", source, method)
            return
        with QiskitLock.lock:
            unrolled = generate_unroll_3q(
                config.target,
                config.basis_gates,
                hls_config=config.hls_config,
                qubits_initially_zero=config.qubits_initially_zero,
            ).run(source.circuit)
        once = compiler.compile("layers", Proposal(layers.distinct_layers(unrolled)), method)
        assert once.layout is not None
        layout = once.layout[: unrolled.num_qubits]
        links = self._request.device.coupling_map_for(layout)
        routed = layers.routed_by_layers(unrolled, layout, links, self._request.seed)
        yield compiler.compile("layers", routed._replace(distance=source.distance), Method())

    def _run_strategies(self) -> None:
        request, pool = self._request, self._pool
        if self._lowered is not None and self._lowered.is_one_generic_matrix:
            logger.info("strategies: skipped, as the circuit is one matrix without structure")
            return
        leader = next((one for one in pool.ranked() if one.proposal.is_fitted), None)
        source = self._source if leader is None else leader.proposal
        known = self._baseline if leader is None else leader
        context = request.context(self._given, self._room(source.distance), known and known.size)
        fits = any(one.permutation is None and not one.usage.broken for one in pool.ranked())
        context = replace(context, fits=fits)
        jobs = [
            (
                name,
                _by_strategy,
                name,
                source,
                context,
                self._compiler,
                self._method,
                request.device,
            )
            for name in STRATEGIES
        ]
        if request.has_executor:
            outcomes = request.settings.workers.run(attempt, jobs)
        else:
            outcomes = [attempt(*job) for job in jobs]
        for outcome in outcomes:
            pool.add(outcome)

    def _room(self, spent: float) -> float:
        """Return the distance that gates may still be approximated by."""
        room = max(self._max_distance - spent - UNIT_FIDELITY, 0.0)
        prepares_states = self._lowered is not None and self._lowered.prepares_states
        is_shared = self._request.settings.circuit_fidelity is not None and not prepares_states
        return room if is_shared and room < math.inf else min(room, EXACT_DISTANCE - UNIT_FIDELITY)

    def _improved(self) -> Candidate | None:
        """Return the best candidate, once the leading ones have been placed and searched."""
        request, pool, effort = self._request, self._pool, LEVELS[self._request.level]
        if request.objective == "success":
            for candidate in [one for one in pool.ranked() if not one.is_placed][: effort.placed]:
                self._place(candidate)
        best = pool.best(self._place)
        is_searched = self._lowered is not None and self._lowered.is_one_generic_matrix
        if best is None or not request.searches_windows or is_searched:
            return best
        others = (one for one in pool.ranked() if one.proposal.circuit is not best.proposal.circuit)
        for candidate in [best, *others][: effort.searched]:
            pool.add(attempt("windows", self._searched, candidate))
        return pool.best(self._place)

    def _place(self, candidate: Candidate) -> bool:
        """Add a candidate's copy on better qubits, and tell whether there is one."""
        if candidate.is_placed or not (self._request.may_place and candidate.layout):
            return False
        candidate.is_placed = True
        return bool(self._pool.add(attempt("placement", self._placed, candidate)))

    def _placed(self, candidate: Candidate) -> Iterator[Candidate]:
        places = best_placement(
            candidate.usage, candidate.target, LEVELS[self._request.level].effort
        )
        moved = None if places is None else self._compiler.moved(candidate, places)
        if moved is None or self._rank(moved) >= self._rank(candidate):
            raise NotApplicableError(
                f"the result of {candidate.strategy} has the best qubits found"
            )
        yield moved.renamed("placement")

    def _searched(self, candidate: Candidate) -> Iterator[Candidate]:
        request, distance = self._request, self._pool.distance(candidate)
        if not self._pool.is_accurate(candidate):
            raise NotApplicableError(f"the result of {candidate.strategy} is too inaccurate")
        has_fidelity = request.settings.circuit_fidelity is not None
        room = self._room(distance) if has_fidelity else 0.0
        room *= room > EXACT_DISTANCE
        is_exact = not (room or request.has_open_error)
        if is_exact and candidate.usage.two_qubit_gates > LEVELS[request.level].max_gates:
            raise NotApplicableError("the circuit is too long for this optimization level")
        profile = request.device.profile_around(candidate.usage)
        shortener = shortener_for(
            profile, request.settings, request.level, room, request.keeps_pairs
        )
        shortener = replace(shortener, settings=shortener.settings._replace(network_width=0))
        dag = circuit_to_dag(candidate.circuit, copy_operations=False)
        shorter, added = shortener.run_on_dag(dag)
        if shorter is dag:
            raise NotApplicableError("no shorter circuit was found")
        found = self._compiler.refitted(candidate, dag_to_circuit(shorter, copy_operations=False))
        yield replace(found, distance=found.distance + added).renamed("resynthesis")

    def _metadata(self, chosen: Candidate) -> dict[str, Any]:
        request, distance = self._request, self._pool.distance(chosen)
        found = {"flagsynth": self._pool.report(chosen, request.device.has_error_rates)}
        logger.info("chose %s, by the objective %r", chosen.strategy, request.objective)
        wanted, fidelity = request.settings.circuit_fidelity, fidelity_at(distance)
        if wanted is not None and distance <= max(distance_of(wanted), UNIT_FIDELITY):
            fidelity = max(fidelity, wanted)  # They may differ in the last digit.
        elif wanted is not None or not self._pool.is_accurate(chosen):
            warnings.warn(
                f"The circuit's fidelity may be as low as {fidelity:.12g}, because of its gates' "
                "own limits or of a stage that was chosen for it.",
                stacklevel=2,
            )
            self.states_fidelity = True
        if chosen.usage.broken:
            names = ", ".join(f"{name} on {list(qubits)}" for name, qubits in chosen.usage.broken)
            warnings.warn(
                f"The circuit cannot succeed: the device states an error of 1 for {names}. "
                + request.why_broken_gates_stay,
                stacklevel=2,
            )
        return found | ({"fidelity": fidelity} if self.states_fidelity else {})


def _by_strategy(
    name: str, source: Proposal, context: Context, compiler: Compiler, method: Method, device: Any
) -> Iterator[Candidate]:
    """Yield a candidate for each proposal of a strategy. It may run in another process."""
    with QiskitLock.lock:
        for proposal in STRATEGIES[name](source.circuit, context):
            if proposal.layout is not None and not context.may_route:
                continue
            proposal.circuit.metadata = {}
            whole = proposal._replace(
                distance=source.distance + proposal.distance,
                is_fitted=source.is_fitted or proposal.is_fitted,
            )
            on_links = Method(device.target_with(context.links))
            yield compiler.compile(name, whole, method if proposal.layout is None else on_links)


def _pairs(candidate: Candidate) -> set[frozenset[int]]:
    return {frozenset(qubits) for _, qubits in candidate.usage.counts if len(qubits) > 1}
