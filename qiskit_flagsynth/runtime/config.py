"""The dictionary that configures the plugins and the stages."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qiskit_flagsynth.runtime.arguments import choice, fraction
from qiskit_flagsynth.runtime.limits import Tradeoff, checked_fidelity, checked_tradeoff
from qiskit_flagsynth.runtime.options import OPTION_NAMES, Options
from qiskit_flagsynth.runtime.workers import Workers

#: The keys that say how far each matrix may be approximated.
LIMIT_KEYS = ("fidelity", "max_cx")


class Config(NamedTuple):
    """The checked contents of a plugin's config."""

    options: Options
    #: The error allowed for a whole circuit of Clifford+T gates.
    epsilon: float | None = None
    #: The limit for each matrix.
    tradeoff: Tradeoff | None = None
    #: The least fidelity of a whole circuit.
    circuit_fidelity: float | None = None
    #: Where the stages run their independent jobs.
    workers: Workers = Workers()
    #: The stages, and not Qiskit's passes, weigh accuracy against the target's error rates.
    weighs_errors: bool = False


def read_config(config: Any, **defaults: Any) -> Config:
    """Check a config. Its method is ``auto`` by default, and ``defaults`` gives other options."""
    config = {} if config is None else config
    if not isinstance(config, Mapping):
        raise TypeError(f"The plugin config must be a dict, not a {type(config).__name__}.")
    for key in config:
        choice(
            key,
            "config key",
            [*OPTION_NAMES, *LIMIT_KEYS, "epsilon", "circuit_fidelity", "executor", "weigh_errors"],
        )
    given = {"method": "auto", **defaults, **config}
    epsilon, whole = given.pop("epsilon", None), given.pop("circuit_fidelity", None)
    fidelity, max_cx = (given.pop(key, None) for key in LIMIT_KEYS)
    executor, weighs_errors = given.pop("executor", None), given.pop("weigh_errors", False)
    options = Options(**given)
    tradeoff = checked_tradeoff(fidelity, max_cx, options)
    if sum(limit is not None for limit in (tradeoff, epsilon, whole)) > 1:
        raise ValueError("Give only one of epsilon, a fidelity and max_cx.")
    return Config(
        options,
        None if epsilon is None else fraction(epsilon, "epsilon"),
        tradeoff,
        None if whole is None else checked_fidelity(whole),
        executor if isinstance(executor, Workers) else Workers(executor),
        bool(weighs_errors),
    )
