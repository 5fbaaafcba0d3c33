"""How many runs of a costly g a calibration takes, beside OpenTURNS's FORM. Run: python benchmarks/runs.py

It needs the `benchmark` extra. The frame is in closed form, so that its exact answer is at hand, but both programs see
only a function of single numbers.
"""

import numpy as np
import openturns as ot

import calibrate

# The leeward corner of a portal with pinned feet: the moment from gravity, and that from wind, amplified by sway.
MOMENT = (
    "(D + L) * span**2 / (12 + 8 * I_beam / I_column * height / span)"
    " + model * W * height / 2 / (1 - (D + L) * span * height**2 / (3 * E * I_column))"
)
VARIABLES = {
    "R": {"dist": "lognormal", "nominal": "Rn", "bias": 1.15, "cov": 0.10},
    "D": {"dist": "normal", "nominal": 15, "bias": 1.05, "cov": 0.10},
    "L": {"dist": "gumbel", "nominal": "live", "bias": 0.90, "cov": 0.25},
    "W": {"dist": "gumbel", "mean": 12, "cov": 0.30},
    "I_column": {"dist": "lognormal", "mean": 1e-4, "cov": 0.08},
    "I_beam": {"dist": "lognormal", "mean": 2e-4, "cov": 0.08},
    "E": {"dist": "lognormal", "mean": 210e6, "cov": 0.04},
    "model": {"dist": "lognormal", "mean": 1, "cov": 0.10},
    "span": {"dist": "normal", "mean": 9, "cov": 0.005},
    "height": {"dist": "normal", "mean": 4.5, "cov": 0.005},
}
FAMILIES = {
    "normal": ot.Normal,
    "lognormal": lambda mean, sd: ot.LogNormalMuSigma(mean, sd).getDistribution(),
    "gumbel": lambda mean, sd: ot.GumbelMuSigma(mean, sd).getDistribution(),
}


class Frame:
    """The first `count` variables are random, and the others have their means."""

    def __init__(self, count):
        self.variables = dict(list(VARIABLES.items())[:count])
        self.fixed = {name: table["mean"] for name, table in VARIABLES.items() if name not in self.variables}
        self.runs = 0

    def margin(self, **x):
        self.runs += 1
        return x["R"] - eval(MOMENT, self.fixed | x)

    def study(self, g):
        return calibrate.Study(
            code="asce7-lrfd",
            situations={"grid": {"live": {"from": 5, "to": 40, "count": 10}}},
            parameters=self.fixed,
            variables=self.variables,
            limit_state=g,
            design={"solve": "Rn", "resistance": "R", "loads": {"D": "4.05 * D + 30", "L": "4.05 * L"}},
            calibration={"target": {"beta": 3.5}, "fit": {"gamma_L": {}}, "step": 0.05},
        )

    def by_calibrate(self, command, method):
        names = ", ".join(self.variables)
        keywords = ", ".join(f"{name}={name}" for name in self.variables)
        g = calibrate.pointwise(eval(f"lambda {names}: margin({keywords})", {"margin": self.margin}))
        self.runs = 0
        return command(self.study(g).replace({"method": method})), self.runs

    def by_openturns(self, means):
        """FORM with AbdoRackwitz as it comes, from the means, for the same designs."""
        self.runs, betas = 0, []
        for row in range(len(means["R"])):
            tables = ((table, means[name][row]) for name, table in self.variables.items())
            joint = ot.JointDistribution([FAMILIES[table["dist"]](mean, mean * table["cov"]) for table, mean in tables])
            g = ot.PythonFunction(len(means), 1, lambda x: [self.margin(**dict(zip(self.variables, x, strict=True)))])
            event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(joint)), ot.Less(), 0.0)
            search = ot.AbdoRackwitz()
            search.setStartingPoint(joint.getMean())
            form = ot.FORM(search, event)
            form.run()
            betas.append(form.getResult().getHasoferReliabilityIndex())
        return np.array(betas), self.runs


def row(count):
    frame = Frame(count)
    formula = frame.study(f"R - ({MOMENT})")
    exact, exact_factor = calibrate.analyse(formula).situations, calibrate.fit(formula).factors["gamma_L"][0].unrounded
    beta, unit = frame.by_openturns(exact.mean)
    analysis, runs = frame.by_calibrate(calibrate.analyse, "form")
    counts, errors = [runs], [abs(beta - exact.beta).max(), abs(analysis.situations.beta - exact.beta).max()]
    for method in ("form", "surrogate"):
        result, runs = frame.by_calibrate(calibrate.fit, method)
        counts.append(runs)
        errors.append(abs(result.factors["gamma_L"][0].unrounded - exact_factor))
    return [count, unit, *(f"{runs} ({runs / unit:.2f})" for runs in counts), f"{max(errors):.4f}"]


if __name__ == "__main__":
    print(f"Runs of g for 10 situations, and their ratio to those of OpenTURNS {ot.__version__}\n")
    heading = ["Variables", "OpenTURNS, one analysis", "`analyse`", "Rounded `fit`", "The same by `surrogate`"]
    for cells in ([*heading, "Greatest error of β or γL"], ["---"] * 6, *map(row, (3, 5, 10))):
        print("|", " | ".join(map(str, cells)), "|")
