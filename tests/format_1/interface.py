"""What programs can rely on, as a list of facts. A release's own list is kept beside this file.

To record one, run this file with that release installed: python interface.py > interface-COMMIT.json
"""

import contextlib
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import attrs
import numpy as np

import calibrate
from calibrate import hookspecs, plugin, testing
from calibrate.cli import application, main
from calibrate_vibration import processes

HERE = Path(__file__).parent
TURNS = {
    "variables.L.repetitions": 5,
    "variables.W": {"dist": "gumbel", "mean": 1, "cov": 0.2, "repetitions": 50},
    "limit_state.g": "R - D - L - W",
    "correlation": None,
}
GUSTS = {
    "variables.L": {"load": "oscillator", "mean": 2, "sd": 0.3, "frequency": 1, "damping": 0.02, "duration": 600},
    "method": "first-passage",
    "correlation": None,
    "code": "nakayama-1985",
    "design.loads": {"D": "D", "W": "L"},
}
RUNS = {
    "fit": (lambda study: calibrate.fit(study, verify="importance"), {}),
    "ranges": (calibrate.fit, {"calibration.fit.gamma_L.ranges": 2}),
    "factors": (calibrate.factors, {}),
    "turns": (calibrate.factors, TURNS),
    "system": (calibrate.analyse, {"limit_state.components": {"a": "R - D - L", "b": "R - 1.2 * L"}}),
    "sampling": (calibrate.analyse, {"method": "importance"}),
    "sorm": (calibrate.analyse, {"method": "sorm"}),
    "process": (calibrate.analyse, GUSTS),
    "data": (calibrate.analyse, {"variables.R": {"dist": "normal", "nominal": "z", "data": "tests.csv"}}),
    "compare": (lambda study: calibrate.compare(study, ["aashto-lrfd", "aashto-lfd"]), {}),
}


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*map(str, words), "--json"])
    return json.loads(text.getvalue())


def keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from keys(value[0], f"{path}[]")


def constructors():
    """griffe does not see the arguments that attrs writes."""
    for module in (calibrate, plugin, testing, processes):
        for name in getattr(module, "__all__", None) or dir(module):
            if isinstance(cls := getattr(module, name), type) and attrs.has(cls):
                for place, argument in enumerate(inspect.signature(cls).parameters.values()):
                    label = f"{module.__name__}.{name}({argument.name})"
                    yield label
                    yield from [f"{label} at {place}"] * (argument.kind is not argument.KEYWORD_ONLY)
                    yield from [f"{label} is optional"] * (argument.default is not argument.empty)


def commands():
    for name, command in application().commands.items():
        for parameter in command.params:
            yield from (f"calibrate {name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
            yield from (f"calibrate {name} {parameter.name}={c}" for c in getattr(parameter.type, "choices", ()))


def offers():
    yield from (f"hook {name}" for name in dir(hookspecs) if name.startswith("calibrate_"))
    for kind, entries in printed("list").items():
        for entry in entries:
            yield f"{kind}: {entry['name']}"
            for option in entry["options"]:
                label = f"{kind}: {entry['name']}.{option['option']}"
                yield label
                yield from [f"{label} is optional"] * (option["default"] != "required")
                if option["takes"].startswith("one of "):
                    yield from (f"{label}={choice}" for choice in option["takes"].removeprefix("one of ").split(", "))


def results():
    for name, (command, changes) in RUNS.items():
        yield from keys(command(calibrate.load(HERE / "study.toml", changes)).to_dict(), name)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(record := Path(folder, "record.txt"), np.sin(np.arange(500) / 5))
        yield from keys(printed("record", record, "--dt", 0.02, "--units", "m/s2"), "record")


def facts():
    return sorted({*constructors(), *commands(), *offers(), *results()})


if __name__ == "__main__":
    json.dump(facts(), sys.stdout, indent=0, ensure_ascii=False)
