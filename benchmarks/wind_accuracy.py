"""Gust factors by `first-passage` and by sampling, against plain time histories of the wind.

    python benchmarks/wind_accuracy.py [HISTORIES]

The simulation shares no code with the product. It draws gusts of Davenport's spectrum at a column of heights, forms the
drag from (U + u)², and filters it through each mode. The towers are uniform cantilevers, whose modes are known.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import calibrate

RHO, EXPONENT, DURATION = 1.225e-3, 0.18, 600
PERIOD = 1024  # s, of the simulated gusts
ROOTS = np.array([1.875104, 4.694091, 7.854757])[:, None]  # of a cantilever's frequency equation


class Body(NamedTuple):
    """A structure as the simulation sees it, and as a study states it. Modes have unit mass."""

    heights: np.ndarray
    areas: np.ndarray  # times the drag coefficient
    shapes: np.ndarray  # (mode, height)
    frequencies: np.ndarray
    damping: np.ndarray
    effects: np.ndarray  # of a unit modal displacement
    influence: np.ndarray  # the static effect of a unit force at each height
    size: float  # for Vickery's admittance
    table: dict


def sign(height=10.0, frequency=2.0, damping=0.02):
    table = {"load": "wind-point", "height": height, "area": 4, "drag_coefficient": 1.2, "mass": 0.4}
    table |= {"frequency": frequency, "damping": damping, "aerodynamic_damping": False}
    one, stiffness = np.ones(1), (2 * np.pi * frequency) ** 2
    return Body(height * one, 4.8 * one, one[None], frequency * one, damping * one, stiffness * one, one, 2.0, table)


def tower(modes=1, section=0.0, mass=3.75, stiffness=2.85e8, damping=0.02, points=25):
    """The moment at `section` of a box 100 m high."""
    roots = ROOTS[:modes]
    ratio = (np.cosh(roots) + np.cos(roots)) / (np.sinh(roots) + np.sin(roots))
    heights = (np.arange(points) + 0.5) * 100 / points
    x, at = roots * heights / 100, roots * section / 100
    shapes = (np.cosh(x) - np.cos(x) - ratio * (np.sinh(x) - np.sin(x))) / np.sqrt(100 * mass)
    bends = (np.cosh(at) + np.cos(at) - ratio * (np.sinh(at) + np.sin(at))) * (roots / 100) ** 2 / np.sqrt(100 * mass)
    frequencies = (roots[:, 0] / 100) ** 2 * np.sqrt(stiffness / mass) / (2 * np.pi)
    segment = {"length": 100, "mass": mass, "stiffness": stiffness, "width": 6, "drag_coefficient": 2.2}
    table = {"load": "wind-tower", "height": section, "aerodynamic_damping": False}
    table["tower"] = {"modes": modes, "damping": damping, "segments": [segment]}
    areas, lever = np.full(points, 13.2 * 100 / points), np.maximum(heights - section, 0)
    ratios = damping * frequencies / frequencies[0]
    return Body(heights, areas, shapes, frequencies, ratios, stiffness * bends[:, 0], lever, 0.0, table)


def extremes(bodies, weights, roughness, speeds, rate, *, squared=True, seed=0):
    """The largest value of Σ weight × effect in a storm at each of `speeds`, sampled `rate` times a second."""
    rng, steps = np.random.default_rng(seed), PERIOD * rate
    f = np.fft.rfftfreq(steps, 1 / rate)
    heights = np.unique(np.concatenate([body.heights for body in bodies]))
    edges, largest, last = np.append(0, f + f[1] / 2), [], None
    for speed in speeds:
        if speed != last:
            above = (1 + (1200 * edges / speed) ** 2) ** (-1 / 3)  # the share of the variance above a frequency
            amplitude, last = speed * np.sqrt(-6 * roughness * np.diff(above)), speed
            links = np.exp(-8 * np.outer(np.diff(heights), f) / speed)
            filters = [_filters(body, speed, f) for body in bodies]
        gusts = rng.standard_normal((heights.size, f.size, 2)).view(complex)[..., 0]
        for i, link in enumerate(links):
            gusts[i + 1] = link * gusts[i] + np.sqrt(1 - link**2) * gusts[i + 1]
        gusts *= amplitude * np.where(f > 0, steps / 2, steps)
        total, static = 0, 0
        for body, weight, (mean, admittance, receptance) in zip(bodies, weights, filters, strict=True):
            u = np.fft.irfft(gusts[np.searchsorted(heights, body.heights)] * admittance)
            drag = RHO / 2 * body.areas[:, None] * (2 * mean * u + squared * u * u)
            total = total + weight * (receptance * np.fft.rfft(body.shapes @ drag)).sum(axis=0)
            static += weight * nominal(body, speed)
        largest.append(static + 8 * np.fft.irfft(total, 8 * steps)[: 8 * rate * DURATION].max())
    return np.array(largest)


def _filters(body, speed, f):
    mean, natural = speed * (body.heights[:, None] / 10) ** EXPONENT, body.frequencies[:, None]
    receptance = body.effects[:, None] / (4 * np.pi**2 * (natural**2 - f**2 + 2j * body.damping[:, None] * natural * f))
    return mean, 1 / (1 + (2 * f * body.size / mean) ** (4 / 3)), receptance


def nominal(body, speed):
    return RHO / 2 * (body.areas * (speed * (body.heights / 10) ** EXPONENT) ** 2) @ body.influence


class Case(NamedTuple):
    """g = R − Σ weight × effect − dead × (the first effect's nominal value), with a lognormal R of mean `design`."""

    bodies: tuple
    weights: tuple = (1,)
    roughness: float = 0.005
    rate: int = 16
    speed_cov: float = 0.0  # of a Gumbel speed with a mean of 30 m/s
    dead: float = 0.0
    drag: str = "quadratic"
    pf: float = 1e-3

    def study(self, **method):
        wind = {"speed": "V" if self.speed_cov else 30, "exponent": EXPONENT, "roughness": self.roughness}
        shared = {"wind": wind | {"spectrum": "davenport"}, "drag": self.drag}
        variables = {f"W{i}": body.table | shared for i, body in enumerate(self.bodies)}
        variables["R"] = {"dist": "lognormal", "mean": "design", "cov": 0.1}
        if self.speed_cov:
            variables["V"] = {"dist": "gumbel", "mean": 30, "cov": self.speed_cov}
        effects = " + ".join(f"{weight} * W{i}" for i, weight in enumerate(self.weights))
        g = f"R - ({effects}) - {self.dead * nominal(self.bodies[0], 30)}"
        return {"variables": variables, "limit_state": g, "method": {"name": "first-passage"} | method}

    def required(self):
        """The mean strength for `pf`, by `first-passage`."""
        study = calibrate.Study(**self.study(), design={"solve": "design"}, calibration={"target": {"pf": self.pf}})
        return calibrate.factors(study).situations.design[0]

    def sampled_pf(self, design, cov=0.05):
        study = calibrate.Study(**self.study(name="first-passage-sampling", cov=cov), parameters={"design": design})
        return calibrate.analyse(study).situations.pf[0]

    def simulated(self, histories):
        """The mean strength for `pf` by time histories.

        The speeds are evenly spaced over the part of the Gumbel distribution that can fail, with its weights.
        """
        speeds, chances = np.full(histories, 30.0), np.full(histories, 1 / histories)
        if self.speed_cov:
            scale = 30 * self.speed_cov * np.sqrt(6) / np.pi
            gumbel = stats.gumbel_r(30 - np.euler_gamma * scale, scale)
            edges = np.linspace(gumbel.isf(min(300 * self.pf, 0.9)), gumbel.isf(self.pf / 300), histories + 1)
            speeds, chances = (edges[1:] + edges[:-1]) / 2, -np.diff(gumbel.sf(edges))
        peaks = extremes(self.bodies, self.weights, self.roughness, speeds, self.rate, squared=self.drag == "quadratic")
        peaks, sigma = np.maximum(peaks + self.dead * nominal(self.bodies[0], 30), 1e-9), np.sqrt(np.log(1.01))

        def pf(design):
            return chances @ special.ndtr(np.log(peaks / design) / sigma + sigma / 2)

        return optimize.brentq(lambda design: pf(design) - self.pf, 0.01 * peaks.max(), 10 * peaks.max())


CASES = {
    "sign, linear drag": Case((sign(),), drag="linear"),
    "sign": Case((sign(),)),
    "sign, Kr 0.015": Case((sign(),), roughness=0.015),
    "sign at 0.5 Hz and ζ 0.005, Kr 0.015": Case((sign(frequency=0.5, damping=0.005),), roughness=0.015, rate=4),
    "sign that holds a dead load down": Case((sign(),), (-1,), dead=2),
    "sign, random speed, Pf 1e-5": Case((sign(),), speed_cov=0.15, pf=1e-5),
    "two signs, at 6 and 10 m": Case((sign(6.0, 1.5), sign()), (1, 1)),
    "tower, linear drag": Case((tower(),), roughness=0.015, rate=4, drag="linear"),
    "tower, Kr 0.015": Case((tower(),), roughness=0.015, rate=4),
    "tower, moment at 0 m less 3 times that at 60 m": Case((tower(2), tower(2, 60.0)), (1, -3), 0.01, 8),
    "tower and sign, random speed, Pf 1e-5": Case((tower(), sign(50.0)), (1, 1e4), 0.01, 8, 0.15, pf=1e-5),
}

if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
    print("| Case | Strength, over the simulated one | Sampled Pf, over the target | Seconds: design | Sampling |")
    print("|---|---|---|---|---|")
    for name, case in CASES.items():
        simulated = case.simulated(count)
        start = time.process_time()
        required, middle = case.required(), time.process_time()
        sampled, seconds = case.sampled_pf(required), f"{middle - start:.1f} | {time.process_time() - middle:.0f}"
        ratios = f"{required / simulated:.3f} | {sampled / case.pf:.2f}"
        print(f"| {name} | {ratios} | {seconds} |", flush=True)
