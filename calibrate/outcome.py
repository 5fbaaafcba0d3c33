"""What a command found. The names are those of the JSON result; NaN and ±∞ here are null there."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import Factory, field, frozen

from calibrate.batch import Array
from calibrate.contracts.charts import Chart
from calibrate.contracts.code_format import Code
from calibrate.contracts.grouping import Group


@frozen(eq=False, kw_only=True)
class Situations:
    """An entry for each situation, in every array."""

    parameters: Mapping[str, Array]
    weight: Array
    design: Array | None
    beta: Array
    pf: Array
    status: Array
    target: Array | None
    standard_error: Array | None
    design_point: Mapping[str, Array]
    alpha: Mapping[str, Array]
    combination: Array | None
    factors: Mapping[str, Array] = Factory(dict)
    nominal: Mapping[str, Array] = Factory(dict)
    mean: Mapping[str, Array] = Factory(dict)

    details: Mapping[str, Any] = Factory(dict)
    """The situation's other JSON keys, such as `loads`, `system` and `load_cases`, as nested mappings of arrays."""


@frozen(kw_only=True)
class Summary:
    """Means and shares are weighted. A figure that cannot be given is None."""

    beta_mean: float | None
    beta_sd: float | None
    beta_min: float | None
    beta_max: float | None
    objective: float | None = None
    below_target: float | None = None
    material: float | None = None
    relative_material: float | None = None
    combinations: Mapping[str, float] = Factory(dict)
    importance: Mapping[str, float] = Factory(dict)
    verify_difference: float | None = None


@frozen(kw_only=True)
class FittedValue:
    """A free factor's value in one group, with the β of that group's situations."""

    group: Group
    value: float
    unrounded: float
    before: float
    beta_mean: float | None
    beta_min: float | None
    beta_max: float | None

    interval: tuple[float, float] | None = None
    """From `bootstrap`: where the unrounded factor for the true statistics lies, with 90 % confidence."""


@frozen(kw_only=True)
class RangeOption:
    """The best fit with a given number of ranges."""

    count: int
    edges: tuple[float, ...]
    objective: float
    beta_min: float
    beta_max: float


@frozen(eq=False, kw_only=True)
class Provenance:
    """What a report needs to show the inputs, and to let the run be repeated."""

    study: Mapping[str, Any]
    path: Path | None
    inputs: Mapping[Path, str]
    """The SHA-256 of every file read."""

    settings: Mapping[str, Any]
    """The methods' options, with their defaults."""

    min_beta: Array | None

    columns: tuple[str, ...]
    """Those of the parameters that come from tables and grids."""

    design_name: str | None
    design_format: Code | None
    """The format that made the designs, with any fitted values."""

    replaced: Mapping[str, Any] = Factory(dict)
    """That format's factors which the study replaces, as the study writes them."""

    roles_of_leaders: Mapping[str, str] = Factory(dict)
    """The role of each variable load, if `leading_factors` and `psi` go with the factors by role."""

    own_factors: Mapping[str, Array] = Factory(dict)
    """For each fitted factor, the value with which each situation would meet its target."""

    charts: tuple[Callable[[], Sequence[Chart]], ...] = ()


@frozen(eq=False, kw_only=True)
class Outcome:
    command: str
    title: str
    method: str
    code: str | None
    converged: bool
    warnings: tuple[str, ...]
    summary: Summary
    situations: Situations = field(repr=False)
    rule: str | None = None
    factors: Mapping[str, tuple[FittedValue, ...]] = Factory(dict)

    before: Summary | None = None
    """Of a fit: the summary under the format's own factors."""

    ranges: tuple[RangeOption, ...] = ()
    samples: Mapping[str, Mapping[str, Any]] = Factory(dict)
    _provenance: Provenance = field(repr=False)


@frozen(eq=False, kw_only=True)
class Outcomes:
    """Results side by side: one for each format, factor rule or value of a swept key."""

    command: str
    title: str

    varied: str
    """`code`, `rule`, or the key that was swept."""

    values: tuple[Any, ...]
    results: tuple["Outcome | Outcomes", ...] = field(repr=False)

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those that all results share; then the others, each after its result's value."""
        shared = [text for text in self.results[0].warnings if all(text in other.warnings for other in self.results)]
        pairs = zip(self.values, self.results, strict=True)
        return (*shared, *(f"{value}: {text}" for value, r in pairs for text in r.warnings if text not in shared))

    @property
    def heading(self) -> str:
        """What the labels of `flatten` hold."""
        own, first = "format" if self.varied == "code" else self.varied, self.results[0]
        return f"{own}, {first.heading}" if isinstance(first, Outcomes) else own

    @property
    def _share_situations(self) -> bool:
        """Whether all the results are of the same situations."""
        first, *others = singles(self)
        columns, size = first._provenance.columns, first.situations.beta.size
        return all(
            (other._provenance.columns, other.situations.beta.size) == (columns, size)
            and all((other.situations.parameters[k] == first.situations.parameters[k]).all() for k in columns)
            for other in others
        )

    def flatten(self) -> list[tuple[str, Outcome]]:
        """Every single result, with a label."""
        flat = []
        for value, result in zip(self.values, self.results, strict=True):
            inner = result.flatten() if isinstance(result, Outcomes) else [("", result)]
            flat += [(f"{value}, {label}" if label else str(value), outcome) for label, outcome in inner]
        return flat


def labelled(result: Outcome | Outcomes) -> list[tuple[str, Outcome]]:
    return [("", result)] if isinstance(result, Outcome) else result.flatten()


def singles(result: Outcome | Outcomes) -> list[Outcome]:
    return [each for _, each in labelled(result)]
