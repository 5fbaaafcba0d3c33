"""The load model `earthquake-record`."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from calibrate.plugin import Array, Caution, Chart, InputError, Paths, Series, Values, option, require, unit_ratio
from calibrate_earthquake.bands import Bands, choose_bands
from calibrate_earthquake.demodulation import NOTABLE_ENERGY, demodulate, energy_outside
from calibrate_earthquake.modes import time_history
from calibrate_earthquake.overlapping import OverlappingBands
from calibrate_earthquake.plausibility import rare_peak
from calibrate_earthquake.records import Record, read_record
from calibrate_earthquake.records.record import DOUBTFUL_PEAK
from calibrate_earthquake.response import Modulation, Shaking
from calibrate_earthquake.structures import Shaken
from calibrate_vibration.processes import NonStationaryProcess, distinct

ENERGY_RATIO = 0.8
"""How far the energy of the process may differ from that of the time history, either way, without a caution."""

SD_RATIO = 0.9
"""The same for the largest standard deviation by separate bands, against that by overlapping ones."""

_RAREST = 0.001  # the least share of the earthquakes that the simulation can tell from none

_HUGE = Caution("implausible-value", "`peak` is above 5 g. It is in m/s², whatever the file's units.", key="peak")
_SEPARATE = (
    "Separate bands make the largest standard deviation up to {{amount:.0%}} {} than centred ones do, so Pf is too {}, "
    "and it changes with their number. Leave out `bands.centred`."
)
_LOWER = Caution("separate-bands", _SEPARATE.format("lower", "low"), key="bands.centred", unsafe=True)
_HIGHER = Caution("separate-bands", _SEPARATE.format("higher", "high"), key="bands.centred")
_WEAK = Caution(
    "energy-differs",
    "The process has up to {amount:.0%} less energy than the record's own response (`energy_ratio`), so it errs on the "
    "unsafe side. Use centred bands, the complex modulation, and a tower's cross terms.",
    unsafe=True,
)
_STRONG = Caution(
    "energy-differs",
    "The process has up to {amount:.0%} more energy than the record's own response (`energy_ratio`), so Pf is too "
    "high. Use the complex modulation, and a tower's cross terms.",
)
_ONE_UNIT = 0.03  # by which a peak may miss a unit, as 10 m/s² misses one g
_IMPROBABLE = Caution(
    "improbable-peak",
    "The record's own peak is improbable under the process: at worst no more than one in {amount:.0f} of the "
    "earthquakes reaches it, so a design for a greater Pf than that may not carry the record itself. The bands spread "
    "out the pulse that sets it, so Pf is too low. Do not design for less than the nominal value, and take the factor "
    "from records without this caution.",
    key="file",
    unsafe=True,
)


def _outside(what: str, low: float, high: float) -> Caution:
    passed = f"which pass {low:.3g} to {high:.3g} Hz"
    text = f"{what} lies outside the bands, {passed}. Set `bands.lowest` or `bands.highest`."
    return Caution("outside-bands", text, key="bands", unsafe=True)


@frozen(kw_only=True)
class BandOptions:
    """Bands with centres from `lowest` to `highest`, in Hz, and their `count`.

    If `centred`, they overlap so that one is centred on every frequency, and the other options can only add to them.
    If not, they are Nakayama's (1985) separate bands.
    """

    lowest: float | None = None
    highest: float | None = None
    count: int | None = None
    centred: bool = True

    def __attrs_post_init__(self) -> None:
        choose_bands(self.lowest, self.highest, self.count)

    def build(self) -> OverlappingBands | Bands:
        return (OverlappingBands.at_least if self.centred else choose_bands)(self.lowest, self.highest, self.count)


@frozen(eq=False, kw_only=True)
class RecordProcess(NonStationaryProcess):
    """Its chart shows the record's own time history too."""

    shakings: list[Shaking]

    def charts(self) -> Sequence[Chart]:
        (chart,), shaking = super().charts(), self.shakings[int(self.which.item())]
        ground, scale = shaking.ground(), self.sd / np.sqrt(self.history().c0.max())
        own = Series("time history", ground.time, scale * time_history(ground, shaking.modes))
        sd = evolve(chart.series[0], label="standard deviation")
        return (evolve(chart, title="Response to the record", y_label="Response", series=(own, sd)),)


@frozen(kw_only=True)
class RecordResponse(Shaken):
    """The response of an oscillator or a tower to earthquakes like a record.

    `file` is an accelerogram, or a column of them, in any format that `calibrate record` reads. `units`, `dt` in s,
    `channel` and `across` supply what the file does not settle. It is cut from `start` to `end` in s, and scaled
    to `peak` in m/s². Each third of an octave then takes a random amplitude and phase, after Nakayama (1985).
    `bands = {centred = false, lowest, highest, count}` gives his separate bands instead, whose number changes the
    result. The `modulation` keeps a band's changing phase (complex), or drops it (hammond).

    An oscillator has a `frequency` in Hz and a `damping` ratio, and gives its displacement in m. A `tower` gives the
    `effect` at a `height` in m: a moment in kN m, a stress in MPa or a displacement in m. `cross_terms = false` takes
    its modes as independent. The nominal value is the largest absolute response to the record itself.
    """

    file: Paths
    units: str | None = None
    dt: Values | None = option(None, above=0, unit="s")
    channel: Values | None = option(None, at_least=1, at_most=10_000)
    across: bool | None = None
    start: Values | None = option(None, at_least=0, unit="s")
    end: Values | None = option(None, above=0, unit="s")
    peak: Values | None = option(None, above=0, unit="m/s2")
    bands: BandOptions = BandOptions()
    modulation: Modulation = "complex"

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.channel is not None:
            require(self.channel % 1 == 0, "must be a whole number, not {}.", "channel", value=self.channel)

    @cached_property
    def _records(self) -> tuple[list[Record], Array, Array]:
        """The distinct records and their files, and for each situation the number of its own."""
        given = {key: getattr(self, key) for key in ("dt", "channel", "start", "end") if getattr(self, key) is not None}
        (files, *columns), which = distinct(self.file, *given.values())
        read, records = cache(read_record), []
        for number, file in enumerate(files):
            own = {key: column[number].item() for key, column in zip(given, columns, strict=True)}
            channel = int(own["channel"]) if "channel" in own else None
            record = read(file, units=self.units, dt=own.get("dt"), channel=channel, across=self.across)
            try:
                records.append(record.window(own.get("start"), own.get("end")))
            except InputError as error:
                raise InputError(f"{file.name}: {error.cause}", error.key, rows=which == number) from error
        return records, files, which

    @cached_property
    def _process(self) -> RecordProcess:
        (records, _, record_of), structures = self._records, self.structures
        pairs, which = distinct(record_of, structures.which)
        bands = self.bands.build()
        shakings = [
            Shaking(records[i], structures.modes[j], bands, self.modulation) for i, j in zip(*pairs, strict=True)
        ]
        histories = [shaking.history() for shaking in shakings]
        ratios = np.array([shaking.energy_ratio(history) for shaking, history in zip(shakings, histories, strict=True)])
        peaks = np.array([record.peak for record in records])[record_of]
        scale = 1.0 if self.peak is None else self.peak / peaks
        nominal = scale * np.array([shaking.peak for shaking in shakings])[which]
        extras = {"nominal": nominal, "peak_acceleration": scale * peaks, "energy_ratio": ratios[which]}
        sources = [shaking.source for shaking in shakings]
        return RecordProcess.from_histories(
            histories, which, scale=scale, nominal=nominal, extras=extras, sources=sources, shakings=shakings
        )

    def build(self) -> RecordProcess:
        return self._process

    def stated_unit(self) -> str:
        """Where the peak is one of a usual unit, a hazard curve's intensity is likely to multiply the response."""
        if self.peak is None:
            return ""
        sizes = {unit: unit_ratio(unit, "m/s2") for unit in ("m/s2", "g", "gal")}
        return next((unit for unit, size in sizes.items() if np.allclose(self.peak, size, rtol=_ONE_UNIT)), "")

    def warnings(self) -> dict[str, Any]:
        bands = self.bands.build()
        on_bands = self._on_separate_bands(bands) if isinstance(bands, Bands) else self._on_range(bands)
        return self.structures.warnings | self._on_records() | on_bands | self._on_energy() | self._on_own_peak()

    def _on_records(self) -> dict[str, Any]:
        records, files, record_of = self._records
        warnings: dict[str, Any] = {_HUGE: self.peak is not None and self.peak > DOUBTFUL_PEAK}
        for number, (record, file) in enumerate(zip(records, files, strict=True)):
            for caution in record.warnings:
                named = evolve(caution, text=f"{file.name}: {caution}")
                warnings[named] = warnings.get(named, False) | (record_of == number)
        return warnings

    def _on_range(self, bands: OverlappingBands) -> dict[str, Any]:
        """Above the record's own highest frequency a structure only follows the ground, and needs no band."""
        (low, high), process = bands.centres[[0, -1]], self._process
        first, nyquist = np.array([(each.modes.frequencies[0], 0.5 / each.record.dt) for each in process.shakings]).T
        beyond = (first < low) | ((first > high) & (first < nyquist))
        return {_outside("The structure's first frequency", low, high): beyond[process.which]}

    def _on_separate_bands(self, bands: Bands) -> dict[str, Any]:
        (records, _, record_of), process, (low, high) = self._records, self._process, bands.passed
        outside = np.array([energy_outside(r, demodulate(r, bands, r.acceleration.size).resynthesis) for r in records])
        first = np.array([shaking.modes.frequencies[0] for shaking in process.shakings])[process.which]
        overlapping = [evolve(shaking, bands=OverlappingBands.at_least()).history() for shaking in process.shakings]
        variances = [own.c0.max() / other.c0.max() for own, other in zip(process.histories, overlapping, strict=True)]
        ratio, lost = np.sqrt(variances)[process.which], np.where(outside > NOTABLE_ENERGY, outside, 0)
        return {
            _outside("Up to {amount:.0%} of the record's energy", low, high): lost[record_of],
            _outside("The structure's first frequency", low, high): (first < low) | (first > high),
            _LOWER: np.where(ratio < SD_RATIO, 1 - ratio, 0),
            _HIGHER: np.where(ratio > 1 / SD_RATIO, ratio - 1, 0),
        }

    def _on_energy(self) -> dict[str, Any]:
        ratio = self._process.extras["energy_ratio"]
        return {
            _WEAK: np.where(ratio < ENERGY_RATIO, 1 - ratio, 0),
            _STRONG: np.where(ratio > 1 / ENERGY_RATIO, ratio - 1, 0),
        }

    def _on_own_peak(self) -> dict[str, Any]:
        process = self._process
        shares = np.array(list(map(rare_peak, process.shakings, process.histories)), dtype=float)[process.which]
        return {_IMPROBABLE: np.nan_to_num(1 / np.maximum(shares, _RAREST))}
