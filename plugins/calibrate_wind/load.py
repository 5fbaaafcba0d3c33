"""What the wind load models share: from the response of each distinct case to one process for all situations."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from attrs import Factory, evolve, frozen

from calibrate.plugin import Array, Batch, LoadModel, Uncertain, Values, option, require
from calibrate_vibration.beams import subdivide
from calibrate_vibration.cautions import by_size
from calibrate_vibration.driven import INTENSITIES, DrivenProcess, read, series, tabulated
from calibrate_vibration.fields import Exposure
from calibrate_vibration.processes import Source, Spectrum, representatives
from calibrate_vibration.squares import shape_of
from calibrate_wind.climate import Wind
from calibrate_wind.integrals import LEAST_DAMPING
from calibrate_wind.response import Response
from calibrate_wind.storm import exposure

CASES_AT_ONCE = 32  # to bound the memory, and fit the processor's cache

_HARMLESS = 0.05  # the share of a peak that linear drag may miss without a warning
_LINEAR = (
    "the drag is linear in the gusts, which is unsafe: without their square a storm's rare peaks, and so a fitted gust "
    'factor, are about {} % too low. Set drag = "quadratic".'
)

Responder = Callable[[Any], Response]
"""The response of one structure, to its load model cut to a few cases and at any speed."""


@frozen(kw_only=True)
class GustLoad(LoadModel, Batch):
    drag: Literal["linear", "quadratic"] = "linear"
    duration: Values = option(600.0, above=0)

    @property
    @abstractmethod
    def storm_speed(self) -> Uncertain: ...

    @abstractmethod
    def at(self, intensity: Array) -> Self:
        """The same, at `intensity` times the nominal speed."""

    @abstractmethod
    def storm(self) -> tuple[Any, ...]:
        """All but the speed in which two loads must agree to meet the same gusts."""

    @abstractmethod
    def responders(self, rows: Array, edges: Array | None = None) -> Iterator[tuple[Array, Responder]]:
        """The situations numbered `rows`, by structure. `edges` hold its `corners`, and replace its own strips'."""

    @abstractmethod
    def corners(self) -> Array:
        """In one situation, the heights at which coarse strips end."""

    def coherence_options(self) -> tuple[Any, ...]:
        """Those of a structure that has its own, in one situation."""
        return ()

    def standard_factors(self) -> dict[str, Array]:
        """A standard's factors on the effect of the mean speed."""
        return {}

    @cached_property
    def _cases(self) -> tuple[Array, Array]:
        return representatives(evolve(self, duration=np.ones(())))

    @cached_property
    def _figures(self) -> dict[str, Array]:
        return {name: values[0] for name, values in self.figures(np.ones(1)).items()}

    @np.errstate(all="ignore")
    def figures(self, intensities: Array) -> dict[str, Array]:
        """Those of each of `intensities` and each situation, worked out once for each distinct structure and wind."""
        firsts, which = self._cases
        figures: dict[str, Array] = {}
        for rows, respond in self.responders(firsts):
            for few in np.array_split(rows, -(-rows.size // CASES_AT_ONCE)):
                for i, load in enumerate(map(self.take(few).at, intensities)):
                    for name, values in respond(load).figures(few.size, squared=self.drag == "quadratic").items():
                        if name not in figures:
                            figures[name] = np.empty((intensities.size, *values.shape[:-1], firsts.size))
                        figures[name][i][..., which[few]] = values
        return {name: values[..., which] for name, values in figures.items()}

    def warnings(self) -> Mapping[str, Any]:
        shortfall = self._figures["shortfall"] * (self.drag == "linear")
        return by_size(_LINEAR, 100 * shortfall * (shortfall > _HARMLESS), (5, 10, 15, 20, 30, 40, 50))

    def build(self) -> "GustResponse":
        extras = dict(self._figures)
        cause = "the mean wind has no effect here. Give the structure, above the section, an area that the wind meets."
        require(extras["nominal"] != 0, cause)
        for values in extras.values():
            require(np.isfinite(values), "the response is beyond the range of numbers. Check the options' units.")
        cause = f"the total damping ratio must be at least {LEAST_DAMPING}, not {{}}. Check the damping: 1 % is 0.01."
        require(extras["damping"] >= LEAST_DAMPING, cause, value=extras["damping"])
        fields: dict[str, Any] = {
            name: extras.pop(name) for name in ("mean", "sd", "crossing_rate", "bandwidth", "nominal")
        }
        del extras["shortfall"]
        return GustResponse(
            **fields,
            duration=self.duration,
            extras=extras,
            speed=self.storm_speed,
            sources=self._sources(),
            which=self._cases[1],
            has_squares=self.drag == "quadratic",
            growth=self._growth() if self.storm_speed.variables else None,
            load=self,
            standard=self.standard_factors(),
        )

    def _sources(self) -> list[Source]:
        (firsts, which), speed = self._cases, self.storm_speed
        formula = "".join(speed.formula.text.split()) if speed.variables else ""
        columns = (
            np.broadcast_to(entry, which.shape)[firsts].tolist() for entry in (formula, speed.nominal, *self.storm())
        )
        return [Source("wind", storm) for storm in zip(*columns, strict=True)]

    def _growth(self) -> Array:
        found, squares = self.figures(INTENSITIES), INTENSITIES[:, None] ** 2
        sizes = [found[name] / self._figures[name] / squares for name in ("mean", "sd")]
        return series(np.stack([*sizes, found["crossing_rate"], found["bandwidth"]], axis=1))


@frozen(kw_only=True)
class WindLoad(GustLoad):
    """A structure in the wind of a site."""

    wind: Wind
    aerodynamic_damping: bool = True

    @property
    def storm_speed(self) -> Uncertain:
        return self.wind.speed

    def at(self, intensity: Array) -> Self:
        return evolve(self, wind=evolve(self.wind, speed=faster(self.wind.speed, intensity)))

    def storm(self) -> tuple[Any, ...]:
        return self.wind.exponent, self.wind.roughness, self.wind.spectrum, self.wind.length_scale


def faster(speed: Uncertain, intensity: Array) -> Uncertain:
    return evolve(speed, nominal=speed.nominal * intensity)


@frozen(eq=False, kw_only=True)
class GustResponse(DrivenProcess):
    """It keeps the options, not a spectrum for each situation: few spectra are ever asked for."""

    load: GustLoad
    standard: dict[str, Values] = Factory(dict)

    def exposures(self, members: Sequence[Self], intensities: Array) -> list[Exposure]:
        loads = [member.load for member in members]
        cause = (
            "two towers in one wind differ in `coherence` or `decay`, but they meet the same gusts. Make them alike."
        )
        require(len({load.coherence_options() for load in loads} - {()}) <= 1, cause, "variables")
        edges = np.unique(np.concatenate([load.corners() for load in loads]))
        responders = [next(load.responders(np.zeros(1, dtype=int), edges))[1] for load in loads]
        squared = [load.drag == "quadratic" for load in loads]
        decides = max(range(len(loads)), key=lambda i: len(loads[i].coherence_options()))
        storms = (
            [respond(load.at(ratio)) for respond, load in zip(responders, loads, strict=True)] for ratio in intensities
        )
        return [exposure(responses, squared, responses[decides].separation) for responses in storms]

    def sd_at(self, intensity: Array) -> Array:
        return self.load.at(intensity).figures(np.ones(1))["sd"][0]

    def has_a_place(self) -> bool:
        return bool(self.load.take(0).coherence_options())

    def spectrum(self) -> Spectrum:
        [(_, respond)] = self.load.responders(np.zeros(1, dtype=int))
        response = respond(self.load)
        edges = response.panels(1)[:, 0]
        frequency = subdivide(edges, np.full(edges.size - 1, 16))
        return Spectrum(frequency, response.density(frequency[:, None])[:, 0])

    def describe(self) -> Mapping[str, Any]:
        described = DrivenProcess.describe(self)
        if not self.has_squares:
            return described
        _, rows, which = np.unique(self.which, return_index=True, return_inverse=True)
        added = np.array([read(tabulated([self], row, shape_of, (1.0,)), np.ones(()))[-1] for row in rows.tolist()])
        return {**described, "sd": self.sd * np.sqrt(1 + added[which])}

    def conventional_factors(self) -> Mapping[str, Array]:
        """They are rules for linear drag, whichever the process has."""
        return {**DrivenProcess.conventional_factors(evolve(self, mean=self.nominal)), **self.standard}
