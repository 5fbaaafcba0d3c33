"""`measured-traffic`. Its numerics are imported only by a study that uses it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Chart, Paths, RandomVariable, Values, option, require
from calibrate_traffic.design.base import MOST_LANES
from calibrate_traffic.design.japanese import MAIN_WIDTH, OnWidth
from calibrate_traffic.design.standards import STANDARDS, Standard
from calibrate_traffic.on_beam import OnBeam

Events = Literal["single", "stream", "recorded", "queue"]
Rule = Literal["heavy-axle", "spacing", "gross", "speed", "overlap"]
"""The screening rules that can be waived."""

DAYS, TAIL = 100, 0.05


@frozen(eq=False, kw_only=True)
class MeasuredTraffic(OnBeam):
    """The greatest effect in `years` of the trucks in a weigh-in-motion `file`, at `trucks_per_day` in each lane.

    The `events` are `single` trucks; a `stream` or a `queue` drawn from them; or the traffic as `recorded`. The mean is
    `bias` × (1 + `dynamic`) × the extrapolated static effect, and `cov` is added to the extrapolation's own scatter.
    The nominal value is that of the design load named in `nominal`. The `extrapolation` is by default `normal-tail`,
    but `gumbel` for flowing traffic with `lanes`.
    """

    file: Paths
    trucks_per_day: Values = option(above=0, at_most=50_000)
    years: Values = option(above=0, at_most=10_000)
    nominal: Standard
    events: Events = "single"
    extrapolation: Literal["normal-tail", "gumbel", "gev"] | None = None
    lanes: Values | None = option(None, at_least=1, at_most=MOST_LANES)
    dist: str = "gumbel"
    tail: float = option(TAIL, above=0, at_most=0.5)
    days: int = option(DAYS, at_least=30)
    seed: int = option(0, at_least=0)
    columns: dict[str, str] | None = None
    file_units: tuple[str, ...] = ()
    keep: tuple[Rule, ...] = ()
    periods: Values = option(1, above=0)
    presence: Values | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require(self.presence is None, "does not suit traffic. Lower trucks_per_day to its mean instead.", "presence")
        require(self.lane_count % 1 == 0, "must be a whole number, not {}.", "lanes", value=self.lane_count)
        if self.events == "single":
            require(
                self.lane_count == 1, "single trucks never meet. For several lanes, set events = 'stream'.", "lanes"
            )

    @property
    def lifetime(self) -> Array:
        """In years. More `periods` are extrapolated anew."""
        return self.years * self.periods

    @property
    def lane_count(self) -> Array:
        return np.ones(()) if self.lanes is None else self.lanes

    @property
    def method(self) -> str:
        """The extrapolation in use. Meetings of trucks are too rare to show in the normal tail, and it runs low."""
        meet = self.lanes is not None and self.events in ("stream", "recorded")
        return self.extrapolation or ("gumbel" if meet else "normal-tail")

    @cached_property
    def outlook(self) -> Any:
        """Its `Outlook`."""
        from calibrate_traffic.measured.outlook import look_ahead

        return look_ahead(self)

    def design_effect(self, allowance: float) -> Array:
        """Of the design load on the same beam and lanes. A lane of Japan's loads is half of their main width."""
        standard = STANDARDS[self.nominal]
        options = {key: getattr(self, key) for key in ("span", "spans", "stiffness", "effect", "at", "units", "cov")}
        if issubclass(standard, OnWidth):
            options["width"] = self.lane_count * MAIN_WIDTH / 2 / self.metre
        else:
            options["lanes"] = self.lanes
        return standard(**options).worst(allowance)[0]

    def build(self) -> RandomVariable:
        return RandomVariable(self.outlook.distribution(), self.design_effect(1.0))

    def describe(self) -> Mapping[str, Any]:
        return self.outlook.describe()

    def warnings(self) -> Mapping[str, Any]:
        from calibrate_traffic.measured.doubts import doubts

        return dict(doubts(self.outlook))

    def charts(self) -> Sequence[Chart]:
        from calibrate_traffic.measured.charts import charts

        return charts(self.outlook)

    def design_load(self) -> str:
        return self.nominal
