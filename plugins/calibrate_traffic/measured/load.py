"""`measured-traffic`. Its numerics are imported only by a study that uses it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Chart, RandomVariable, Timing
from calibrate_traffic.measured.options import Options

if TYPE_CHECKING:
    from calibrate_traffic.measured.outlook import Outlook

_DAY = np.array(1 / 365)  # in years. Beside another load, the traffic stands at the day's greatest.


@frozen(eq=False, kw_only=True, slots=False)  # With slots, the host would have to resolve the name "Outlook".
class MeasuredTraffic(Options):
    """The greatest effect in `years` of the trucks in a weigh-in-motion `file`, at `trucks_per_day` in each lane.

    By default the trucks `flow`: they cross alone, meet and follow, and one truck's effect has a `pareto` tail. Give
    `lanes` for a whole deck, or a girder's `shares` of each lane. The mean is `bias` × (1 + `dynamic`) × the static
    maximum, whose distribution holds what the file leaves open. `cov` and `dist` are those of a site's error, which
    multiplies it. The `nominal` value is that of a standard's load, of your own vehicle, or of the worst of a list of
    them. With `[time]` the years are the study's, and the traffic is new each day, while both errors last.
    So `per` and `presence` are refused.
    """

    @cached_property
    def outlook(self) -> "Outlook":
        from calibrate_traffic.measured.outlook import Outlook

        return Outlook.of(self)

    def build(self) -> RandomVariable:
        from calibrate_traffic.measured.outlook import distribution, resampled

        if self._resample is None:
            maxima = [case.maxima[self.extrapolation] for case in self.outlook.cases]
            found = distribution(self, self.outlook.plan, maxima)
        else:
            found = resampled(self, self._resample)
        return RandomVariable(found, self.design_effect(1.0), timing=Timing(per=self.years, renewal=_DAY))

    def resampled(self, rng: "np.random.Generator") -> "MeasuredTraffic":
        """The same for as many trucks, drawn with replacement from its own."""
        return evolve(self, resample=int(rng.integers(2**63)))

    def describe(self) -> Mapping[str, Any]:
        return self.outlook.describe() if self._resample is None else {}

    def warnings(self) -> Mapping[str, Any]:
        from calibrate_traffic.measured.cautions import cautions

        return dict(cautions(self.outlook)) if self._resample is None else {}

    def charts(self) -> Sequence[Chart]:
        from calibrate_traffic.measured.charts import charts

        return charts(self.outlook)

    def design_load(self) -> str:
        return self.nominal_name
