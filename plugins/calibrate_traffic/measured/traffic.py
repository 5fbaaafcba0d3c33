"""What decides the maximum of a situation: its traffic and its bridge, as keys by which results are remembered."""

import hashlib
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from attrs import evolve

from calibrate.plugin import Array, InputError
from calibrate_traffic.measured.lines import Bridge
from calibrate_traffic.measured.options import LEAST_GAP, Options
from calibrate_traffic.measured.streams import Lanes
from calibrate_traffic.on_beam import distinct
from calibrate_traffic.wim.read import Reading, Recording, read
from calibrate_traffic.wim.vehicles import Vehicles


class Source(NamedTuple):
    """A file with its content, and how it is read."""

    path: Path
    digest: str
    reading: Reading

    @classmethod
    def of(cls, path: Path, load: Options) -> "Source":
        columns = tuple((load.columns or {}).items())
        reading = Reading(columns, load.file_units, load.keep, load.events == "recorded", load.decimal)
        try:
            with path.open("rb") as stream:
                return cls(path, hashlib.file_digest(stream, "sha256").hexdigest(), reading)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}. Check the path.", file=path) from None

    def cautions(self) -> tuple[str, ...]:
        """Those of reading and screening, each with the file's name."""
        found = recording(self).warnings()
        return tuple(evolve(each, text=f"{self.path.name}: {each}", key=each.key or "file") for each in found)


@lru_cache(maxsize=2)
def recording(source: Source) -> Recording:
    return read(source.path, source.reading)


def trucks_of(source: Source) -> Vehicles:
    vehicles = recording(source).vehicles
    return vehicles.where(vehicles.is_truck)


class Traffic(NamedTuple):
    source: Source
    events: str
    lanes: Lanes
    per_day: float
    years: float

    days: int
    seed: int
    tail: float

    @property
    def is_drawn(self) -> bool:
        return self.events in ("stream", "queue")

    @property
    def sampled(self) -> "Traffic":
        """Without what changes no peak of the sample that the older extrapolations are fitted to."""
        events = "single" if self.events == "flow" else self.events
        return self._replace(events=events, per_day=self.per_day * self.is_drawn, years=0)


class Plan(NamedTuple):
    """A load's distinct cases."""

    bridges: dict[Traffic, dict[int, Bridge]]
    """Each by the number of its case."""

    which: Array
    """The number of each situation's case."""

    scale: Array
    """From a case's effects to a situation's: the greatest share, in the study's units."""

    @classmethod
    def of(cls, load: Options) -> "Plan":
        traffic = (load.file, load.lanes, load.shares, load.flows, load.least_gap, load.trucks_per_day)
        beam = (load.span, load.spans, load.stiffness, load.at, load.effects)
        rows, which = distinct(*traffic, load.years, load.periods, *beam)
        sources = {path: Source.of(path, load) for path in dict.fromkeys(load.file.flat)}
        bridges: dict[Traffic, dict[int, Bridge]] = defaultdict(dict)
        greatest = np.empty(len(rows))
        for number, row in enumerate(rows.tolist()):
            one = load.take(row)
            lanes, greatest[number] = _lanes(one)
            life = float(one.trucks_per_day), float(one.years * one.periods)
            key = Traffic(sources[np.asarray(one.file).item()], one.events, lanes, *life, one.days, one.seed, one.tail)
            (lengths, stiffness), at = one.geometry(1)
            place = None if at is None else at.item()
            bridges[key][number] = Bridge((*lengths.flat,), (*stiffness.flat,), one.effects.item(), place)
        return cls(bridges, which, greatest[which] / load.unit)


def _lanes(one: Options) -> tuple[Lanes, float]:
    """Of one situation, and their greatest share."""
    alike = np.ones(int(one.lane_count))
    shares, flows = np.array(one.shares or alike), np.array(one.flows or alike)
    if not (loaded := shares * flows > 0).any():
        raise InputError("no lane has both trucks and a share above 0.", "shares" if one.shares else "flows")
    if one.events != "recorded":  # whose lanes are known by their order
        shares, flows = shares[loaded], flows[loaded]
    gap = LEAST_GAP if one.least_gap is None else float(one.least_gap * one.metre)
    return Lanes((*shares / shares.max(),), (*flows,), gap), shares.max()
