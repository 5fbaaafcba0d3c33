"""What is chosen from a list in a study, each with its options and the change that it makes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import calibrate
from calibrate.lab.bringing import MEASURED, distribution_of
from calibrate.lab.dials import TARGET, Turn
from calibrate.lab.draft import Draft, Key
from calibrate.lab.formats import Table
from calibrate.lab.host import Host

INDICES = {"lifetime": "β of the whole period", "annual": "β of the worst year"}
CROSSINGS = {"flow": "in a flow", "single": "each alone", "queue": "in a queue", "recorded": "as recorded"}
TAILS = {name: name for name in ("pareto", "normal-tail", "gumbel", "gev")}
OF_LOADS = {name: name for name in ("normal", "lognormal", "gumbel")}

_COMBINATIONS = {"turkstra": "by Turkstra's rule", "pulses": "the exact combination"}
_SHAPES: dict[str, Table] = {"gev": {"shape": 0.1}, "student-t": {"dof": 10}}  # to start from, with a slider
_IN_TURNS = {"per", "repetitions"}


class Choice(NamedTuple):
    label: str
    options: Mapping[Any, str]
    value: Any
    turn: Turn


def of_study(draft: Draft, host: Host) -> list[Choice]:
    def with_method(draft: Draft, name: str) -> Draft:
        """The study's own method comes back with its options."""
        own = draft.opened.get("method")
        return draft.put(("method",), own if _method(own) == name else {"name": name})

    found = [Choice("Method", {name: name for name in host.methods}, _method(draft.get("method")), with_method)]
    if sum(bool(draft.variable(name).keys() & _IN_TURNS) for name in draft.tables["variables"]) > 1:
        found.append(_at(draft, ("load_combination",), "Several loads", _COMBINATIONS, "turkstra"))
    return found


def of_index(draft: Draft) -> Choice:
    def with_index(draft: Draft, index: str) -> Draft:
        """Going back to the index that the target was set for ends the doubt."""
        changed = draft.put(("time", "index"), index)
        if not draft.get("calibration", "target", default={}).keys() & {"beta", "pf"}:
            return changed
        if any(each.key == TARGET for each in draft.cautions):
            return changed.cautioned(TARGET)
        text = f"The target was not set for the {INDICES[index]}. One year needs a higher β than many. Set it anew."
        return changed.cautioned(TARGET, calibrate.Caution("target-kept", text, unsafe=index == "annual"))

    return Choice("The target is for", INDICES, draft.get("time", "index", default="lifetime"), with_index)


def of_variable(draft: Draft, name: str, host: Host) -> list[Choice]:
    table, key, found = draft.variable(name), ("variables", name), []

    def with_family(draft: Draft, family: str) -> Draft:
        kept = {option: value for option, value in draft.get(*key).items() if option not in ("shape", "dof")}
        return draft.put(key, kept | _SHAPES.get(family, {})).put((*key, "dist"), family or None)

    if "load" not in table:
        families = {each: each for each in host.distributions if each not in ("beta", "constant")}
        families |= {"": "as its statistics say"} if "statistics" in table else {}
        if isinstance(family := table.get("dist", "" if "statistics" in table else "normal"), str):
            found.append(Choice("Distribution", families, family, with_family))
    elif "dist" in table or table["load"].lower() == MEASURED:
        found.append(_at(draft, (*key, "dist"), "Distribution", OF_LOADS, distribution_of(table)))
    if str(table.get("load")).lower() == MEASURED:
        found.append(_at(draft, (*key, "events"), "The trucks cross", CROSSINGS, "flow"))
        found.append(_at(draft, (*key, "extrapolation"), "Extrapolation", TAILS, "pareto"))
    if isinstance(table.get("data"), dict):
        label = "Allow for how few the results are"
        found.append(_at(draft, (*key, "data", "predictive"), label, {True: "yes", False: "no"}, False))
    return found


def _at(draft: Draft, key: Key, label: str, options: Mapping[Any, str], default: Any) -> Choice:
    return Choice(label, options, draft.get(*key, default=default), lambda draft, value: draft.put(key, value))


def _method(choice: Any) -> str:
    return choice.get("name", "form") if isinstance(choice, dict) else choice
