"""The commands, for Python.

Each takes `verify`, a method (by name, or a table with its options) that checks the result, and `workers`, a number
of local processes or a Dask client.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from attrs import fields, frozen

from calibrate.driver import analyse as _analyse
from calibrate.driver import compare as _compare
from calibrate.driver import factors as _factors
from calibrate.driver import fit as _fit
from calibrate.driver.reliability.workers import using
from calibrate.errors import CalibrateError, InputError, located
from calibrate.outcome import Outcome, Outcomes
from calibrate.output import data
from calibrate.study.study import Study, read_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Presentable:
    """The ways out of a result. Each imports its libraries only when it is used."""

    __slots__ = ()

    @property
    def _result(self) -> Outcome | Outcomes:
        return cast("Outcome | Outcomes", self)

    def to_dict(self) -> dict[str, Any]:
        """The JSON result."""
        return data.to_dict(self._result)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each situation."""
        try:
            import pandas as pd
        except ImportError:
            raise CalibrateError("to_frame() needs pandas. Run: pip install pandas") from None
        return pd.DataFrame(data.columns(self._result))

    def plot(self) -> "Figure":
        """A Matplotlib figure with the report's charts."""
        from calibrate.output.draw import draw
        from calibrate.output.figures import charts

        return draw(charts(self._result))

    def save(self, folder: str | Path) -> list[Path]:
        """Write the files of `--out`, and return their paths."""
        from calibrate.output.save import save

        return save(self._result, Path(folder))

    def _repr_html_(self) -> str:
        from calibrate.output.report import fragment

        return fragment(self._result)


@frozen(eq=False, kw_only=True)
class Result(Outcome, _Presentable):
    """What `analyse`, `factors` or `fit` found. Its attributes are the JSON result's keys, with arrays for lists."""


@frozen(eq=False, kw_only=True)
class Comparison(Outcomes, _Presentable):
    """What `compare` or `sweep` found: `results`, one for each of the `values` of what was `varied`."""


def _public(outcome: Outcome) -> Result:
    return Result(**{str(field.alias): getattr(outcome, field.name) for field in fields(Outcome)})


def _run(command: Callable[..., Any], study: Study, workers: Any, *arguments: Any, **options: Any) -> Any:
    if not isinstance(study, Study):
        raise InputError(f"a Study is needed, not {study!r:.60}. Read a file with calibrate.load(path).")
    with using(workers), located(file=study.path):
        return command(study._compiled, *arguments, **options)


def load(path: str | Path, changes: Mapping[str, Any] | None = None, *, workers: Any = None) -> Study:
    """Read a study file, with any `changes` as for `Study.replace`. `workers` serve load models that simulate."""
    with using(workers):
        return read_study(path, changes)


def analyse(study: Study, *, verify: Any = None, workers: Any = None) -> Result:
    """Design each situation by the study's format, if it has one, and find its reliability."""
    return _public(_run(_analyse.analyse, study, workers, verify))


def factors(study: Study, *, verify: Any = None, workers: Any = None) -> Result:
    """Design each situation to the target, and give its own partial factors by the study's rule."""
    return _public(_run(_factors.factors, study, workers, verify))


def fit(study: Study, *, verify: Any = None, workers: Any = None, bootstrap: int | None = None) -> Result:
    """Fit the free factors of the study's format over all situations.

    With `bootstrap`, the study's data are resampled so many times, and each factor gets a 90 % interval.
    """
    return _public(_run(_fit.fit, study, workers, verify, bootstrap))


def compare(
    study: Study, codes: Sequence[Any], *, fit: bool = False, verify: Any = None, workers: Any = None
) -> Comparison:
    """The study under each of `codes` (names, paths or tables); with `fit`, under each at its best."""
    results = tuple(map(_public, _run(_compare.compare, study, workers, codes, best=fit, verify=verify)))
    names = [result.code for result in results]
    labels = tuple(name if names.count(name) == 1 else f"{name} ({i})" for i, name in enumerate(names, 1))
    return Comparison(command="compare", title=study.title, varied="code", values=labels, results=results)


def sweep(
    command: Callable[..., Result | Comparison], study: Study, key: str, values: Iterable[Any], **options: Any
) -> Comparison:
    """Run `command`, with any `options`, for each of the `values` of a key of the study."""
    if not callable(command):
        raise InputError(f"give the function itself, such as calibrate.fit, and not {command!r:.60}.", "command")
    values = tuple(values)
    if not values:
        raise InputError("a sweep needs at least one value.", key)
    with using(options.pop("workers", None)):
        results = tuple(command(study.replace({key: value}), **options) for value in values)
    return Comparison(command=results[0].command, title=study.title, varied=key, values=values, results=results)
