"""`data` in a variable: its bias and scatter from a column of test results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.batch import Array
from calibrate.contracts.charts import Chart, Series
from calibrate.contracts.family import Family
from calibrate.contracts.options import build
from calibrate.errors import InputError, located
from calibrate.formulas.scope import Scope
from calibrate.registry import registry
from calibrate.study.situations import TableSource
from calibrate.study.variable import Variable, family_of, with_family

SMALL_SAMPLE = 30


@frozen(kw_only=True)
class _Source(TableSource):
    column: str | None = None


@frozen(eq=False)
class Sample:
    """Test results: ratios of measured to nominal value if the variable has `nominal`, and else its values."""

    name: str
    family: Family
    values: Array

    @classmethod
    def read(cls, name: str, variable: Mapping[str, Any], scope: Scope) -> "Sample":
        for key in ("mean", "bias", "sd", "cov", "load"):
            if key in variable:
                raise InputError("the data give the size and the scatter. Leave this key out.", key)
        family, data = family_of(with_family({"dist": "normal", **variable}, scope)["dist"]), variable["data"]
        with located("data"):
            source = build(_Source, data if isinstance(data, Mapping) else {"file": data}, scope)
            table = source.read()
            if source.column is None and len(table.columns) > 1:
                raise InputError(f"is missing. Choose from: {', '.join(table.columns)}.", "column")
            column = source.column or next(iter(table.columns))
            with located("column"):
                cells = Scope(values=table.columns, faults=table.faults)
                values = table.numbers(column) if column in table.columns else cells.evaluate(column)
            if values.size < 3 or not values.mean():
                raise InputError("needs at least 3 results, with a mean other than zero.")
            if family.positive and values.min() <= 0:
                dist = registry().offer_of(family).name
                raise InputError(f"holds {values.min():g}, and a {dist} variable is above zero. Check the results.")
        return cls(name, family, values)

    @property
    def statistics(self) -> dict[str, float]:
        mean = float(self.values.mean())
        return {"size": self.values.size, "mean": mean, "cov": float(self.values.std(ddof=1)) / abs(mean)}

    def applied_to(self, variable: Mapping[str, Any]) -> dict[str, Any]:
        """The variable's table with the sample's moments in place of `data`."""
        moments = {"bias" if "nominal" in variable else "mean": self.statistics["mean"], "cov": self.statistics["cov"]}
        return {key: value for key, value in variable.items() if key != "data"} | moments

    def warnings(self) -> list[str]:
        if (size := self.values.size) >= SMALL_SAMPLE:
            return []
        return [
            f"The statistics of {self.name} rest on a small sample of {size} results. Its scatter is itself uncertain "
            f"by about {1 / np.sqrt(2 * size - 2):.0%}, and β does not allow for that."
        ]

    def charts(self) -> list[Chart]:
        """The results and the distribution on normal probability paper, at Blom's (1958) positions."""
        size, mean, cov = self.statistics.values()
        u = special.ndtri((np.arange(size) + 0.625) / (size + 0.25))
        smooth = np.linspace(u[0] - 0.5, u[-1] + 0.5, 100)
        fitted = Variable(dist=self.family, mean=np.array(mean), cov=np.array(cov)).build().distribution
        dist, curve = registry().offer_of(self.family).name, fitted.from_normal(smooth[:, None])[:, 0]
        series = (
            Series(f"{size} test results", np.sort(self.values), u, "points"),
            Series(f"{dist}, mean {mean:.4g}, δ {cov:.3g}", curve, smooth),
        )
        title = f"Probability plot of {self.name}"
        labels = {"x_label": f"Test result for {self.name}", "y_label": "Standard normal value"}
        return [Chart(name=f"probability-{self.name}", title=title, series=series, **labels)]  # type: ignore[arg-type]
