"""`[variables]`: each entry as a random variable or a process, and the load cases of Turkstra's rule."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from calibrate.batch import Array, Values
from calibrate.contracts.charts import Chart
from calibrate.contracts.family import Family
from calibrate.contracts.load_model import LoadModel, Process, RandomVariable
from calibrate.contracts.options import build, option, option_types
from calibrate.errors import InputError, PluginError, located, unknown
from calibrate.formulas.scope import Scope
from calibrate.probability.distribution import Distribution
from calibrate.registry import blaming, choose, culprit
from calibrate.study.variable import Variable, with_family


@frozen(kw_only=True)
class _Timing:
    """The keys that any random variable may have, whichever load model it comes from."""

    companion: dict[str, Any] | None = None
    repetitions: Values | None = option(None, at_least=1)
    periods: Values | None = option(None, above=0)


class LoadCharts:
    """Draws a load model's figures. It travels to no worker, since the load model may hold a million records."""

    def __init__(self, load_model: LoadModel | None = None) -> None:
        self._load_model = load_model

    def __call__(self) -> Sequence[Chart]:
        with blaming(self._load_model), np.errstate(all="ignore"):
            return self._load_model.charts() if self._load_model else ()

    def __reduce__(self) -> tuple[type["LoadCharts"], tuple[()]]:
        return LoadCharts, ()


@frozen(eq=False)
class Quantity:
    nominal: Values
    model: Distribution | Process
    companion: Distribution | None
    repetitions: Values | None
    warnings: dict[str, Values]
    description: dict[str, Values]
    design_load: str | None
    charts: "LoadCharts"

    @property
    def takes_turns(self) -> bool:
        return self.companion is not None or self.repetitions is not None

    def mean(self) -> Array:
        """That of the variable as g sees it, after any truncation and `periods`; of a process, its static part."""
        return self.model.mean if isinstance(self.model, Process) else self.model.moments()[0]

    def beside(self, leader: "Quantity") -> Distribution:
        """The distribution while `leader` has its maximum.

        From repetitions (Ferry Borges and Castanheta 1971), it is the maximum within one of the leader's pulses, or
        within one of its own if those are longer.
        """
        if self.companion is not None:
            return self.companion
        if leader.repetitions is None:
            raise InputError("a companion follows from repetitions only if every other varying load has them too.")
        assert isinstance(self.model, Distribution)
        assert self.repetitions is not None
        return self.model.maximum(1 / np.minimum(self.repetitions, leader.repetitions))


def build_quantity(table: Any, scope: Scope) -> Quantity:
    """The variable that an entry of `[variables]` describes."""
    if not isinstance(table, Mapping):
        raise InputError("must be a table, such as {dist = 'normal', mean = 1, cov = 0.1}.")
    cls, options = choose("load model", table, "load") if "load" in table else (Variable, with_family(table, scope))
    timing_keys = [key for key in option_types(_Timing) if key not in option_types(cls)]
    family_keys = list(option_types(options["dist"].__class__)) if isinstance(options.get("dist"), Family) else []
    known = [*option_types(cls), *family_keys, *timing_keys, "load", *["data"] * (cls is Variable)]
    for key in options:
        if key not in known:
            raise InputError(unknown("key", str(key), known), str(key))
    timing = build(_Timing, {key: options.pop(key) for key in timing_keys if key in options}, scope)
    load_model: LoadModel = build(cls, options, scope)
    with blaming(load_model):
        load, warnings = load_model.build(), dict(load_model.warnings())
        if type(load_model) is not Variable:
            _check(load_model, load, scope)
        said = warnings, dict(load_model.describe()), load_model.design_load(), LoadCharts(load_model)
    if isinstance(load, Process):
        if any(key in table for key in timing_keys):
            raise InputError(
                "a process takes no companion, repetitions or periods. Its duration says how long it acts."
            )
        return Quantity(np.asarray(load.nominal), load, None, None, *said)
    companion = None
    if timing.companion is not None:
        with located("companion"):
            same_family = {key: table[key] for key in ("dist", *family_keys) if key in table}
            keys = timing.companion if "dist" in timing.companion else same_family | timing.companion
            companion = build(Variable, with_family(keys, scope), scope).build().distribution
    distribution = load.distribution if timing.periods is None else load.distribution.maximum(timing.periods)
    return Quantity(np.asarray(load.nominal), distribution, companion, timing.repetitions, *said)


def _check(load_model: LoadModel, load: object, scope: Scope) -> None:
    if not isinstance(load, RandomVariable | Process):
        raise PluginError(f"{culprit(load_model)} must build a RandomVariable or a Process, not {load!r:.60}.")
    middle = load.mean if isinstance(load, Process) else load.distribution.from_normal(np.zeros(()))
    shapes = {(), (1,), *(values.shape for values in scope.values.values())}
    for name, values in (("nominal", load.nominal), ("central", middle)):
        if np.shape(values) not in shapes:
            cause = f"gave {name} values of the shape {np.shape(values)}, and not one for each situation"
            raise PluginError(f"{culprit(load_model)} {cause}.")
        if not np.isfinite(values).all():
            raise PluginError(f"{culprit(load_model)} gave {name} values that are NaN or infinite.")


def load_cases(quantities: Mapping[str, Quantity]) -> dict[str, dict[str, Distribution]]:
    """The random variables of each load case, by its leading load. Without companions there is one, named ""."""
    random = {name: q.model for name, q in quantities.items() if isinstance(q.model, Distribution)}
    varying = {name: quantity for name, quantity in quantities.items() if quantity.takes_turns}
    cases = {leader: dict(random) for leader in varying} or {"": random}
    for leader in varying:
        for name in varying.keys() - {leader}:
            with located(f"variables.{name}"):
                cases[leader][name] = varying[name].beside(varying[leader])
    return cases
