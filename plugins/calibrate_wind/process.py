"""A wind load as the process that first passage takes."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, require
from calibrate_vibration.driven import INTENSITIES, DrivenProcess, read, series, tabulated
from calibrate_vibration.fields import Exposure, spectrum_points
from calibrate_vibration.processes import Source, Spectrum
from calibrate_vibration.squares import shape_of
from calibrate_wind.gusts import InGusts
from calibrate_wind.storm import exposure

_UNLIKE = "two towers in one wind differ in `coherence` or `decay`, but they meet the same gusts. Make them alike."


@frozen(eq=False, kw_only=True)
class GustResponse(DrivenProcess):
    """It keeps the options, not a spectrum for each situation: few spectra are ever asked for."""

    load: InGusts

    @classmethod
    def of(cls, load: InGusts) -> Self:
        extras = {name: values for name, values in load.nominal_figures.items() if name != "shortfall"}
        own = ("mean", "sd", "crossing_rate", "bandwidth", "nominal")
        fields: dict[str, Any] = {name: extras.pop(name) for name in own}
        return cls(
            **fields,
            duration=load.duration,
            extras=extras,
            speed=load.storm_speed,
            sources=_sources(load),
            which=load.cases[1],
            has_squares=load.drag == "quadratic",
            growth=_growth(load) if load.storm_speed.variables else None,
            load=load,
        )

    def exposures(self, members: Sequence[Self], intensities: Array) -> list[Exposure]:
        loads = [member.load for member in members]
        coherences = [load.coherence_options() for load in loads]
        require(len(set(coherences) - {()}) <= 1, _UNLIKE, "variables")
        decides = coherences.index(max(coherences, key=len))
        edges = np.unique(np.concatenate([load.corners() for load in loads]))
        structures = [(load, next(load.responders(np.zeros(1, dtype=int), edges))[1]) for load in loads]
        squared = [member.has_squares for member in members]
        storms = ([respond(load.at(intensity)) for load, respond in structures] for intensity in intensities)
        return [exposure(responses, squared, responses[decides].separation) for responses in storms]

    def sd_at(self, intensity: Array) -> Array:
        return self.load.at(intensity).figures(np.ones(1))["sd"][0]

    def shares_structure(self, other: Self) -> Array:
        alike = np.isclose(self.extras["frequencies"][0], other.extras["frequencies"][0], rtol=1e-3)
        return alike & self.load.is_other_effect(other.load)

    def spectrum(self) -> Spectrum:
        [(_, respond)] = self.load.responders(np.zeros(1, dtype=int))
        response = respond(self.load)
        frequency = spectrum_points(response.panels(1)[:, 0])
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
        return {**DrivenProcess.conventional_factors(evolve(self, mean=self.nominal)), **self.load.standard_factors()}


def _sources(load: InGusts) -> list[Source]:
    """Winds that act together are one event. They are one source where their options agree."""
    (firsts, which), speed = load.cases, load.storm_speed
    formula = "".join(speed.formula.text.split()) if speed.variables else ""
    options: tuple[Any, ...] = formula, speed.nominal, *load.storm()
    columns = (np.broadcast_to(entry, which.shape)[firsts].tolist() for entry in options)
    return [Source("wind", storm) for storm in zip(*columns, strict=True)]


def _growth(load: InGusts) -> Array:
    found, squares = load.figures(INTENSITIES), INTENSITIES[:, None] ** 2
    sizes = [found[name] / load.nominal_figures[name] / squares for name in ("mean", "sd")]
    return series(np.stack([*sizes, found["crossing_rate"], found["bandwidth"]], axis=1))
