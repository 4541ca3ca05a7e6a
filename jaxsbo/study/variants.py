"""Spells a group's methods and grids out into the options of each of its cells."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from jaxsbo.errors import InputError, suggest
from jaxsbo.options import HYBRID_RUNS, PAPER_BIRDS, PAPER_ITERATIONS, PAPER_RUNS, Options
from jaxsbo.study.cells import PARAMS
from jaxsbo.study.methods import Code, Named
from jaxsbo.study.plan import CODE_OPTIONS, OPTIONS, Group, within
from jaxsbo.study.store import as_json
from jaxsbo.swarm.methods import method_of
from jaxsbo.swarm.timetable import describe


@dataclass(frozen=True)
class Variant:
    """One method with one point of the grid. `name` is the method's."""

    name: str
    options: Options
    settings: dict[str, Any]
    grid: dict[str, Any]


def variants_of(group: Group, code: Code) -> list[Variant]:
    """Return each method's variants. A method takes only those of `params` that it has."""
    varied = [name for name, values in group.choices.items() if len(values) > 1]
    variants = []
    for method in _methods(group, code):
        with within(f"With {method.name}"):
            distinct = {json.dumps(pair[1]): pair for pair in _points(method, group, code)}
        tables = [settings["params"] for _, settings in distinct.values()]
        swept = [n for n in default_params(method.value) if len({t.get(n) for t in tables}) > 1]
        for options, settings in distinct.values():
            grid = {name: settings[name] for name in varied if name != "params"}
            grid |= {PARAMS + name: settings["params"].get(name, "default") for name in swept}
            variants.append(Variant(method.name, options, settings, grid))
    return variants


def check_parameters(groups: Sequence[Group], code: Code) -> None:
    """Refuse a parameter that no method takes in any of the groups that set it."""
    offered: dict[str, set[str]] = {}
    for group in groups:
        known = {name for method in _methods(group, code) for name in default_params(method.value)}
        for table in group.choices.get("params", ()):
            for name in table:
                offered.setdefault(name, set()).update(known)
    for name, known in offered.items():
        if name not in known:
            hint = suggest(name, known) or f" They have {', '.join(sorted(known)) or 'none'}."
            raise InputError(f"None of the plan's methods has a parameter {name!r}.{hint}")


def default_params(method: Any) -> Mapping[str, Any]:
    return {} if method == "hybrid" else method_of(method).params


def _methods(group: Group, code: Code) -> list[Named]:
    return list(dict.fromkeys(code.find("method", entry) for entry in group.methods))


def _points(method: Named, group: Group, code: Code) -> Iterator[tuple[Options, dict[str, Any]]]:
    """The options for each point of the grid, and the same as the folder stores them."""
    described = lru_cache(maxsize=None)(describe)  # Describing a schedule compiles it.
    for chosen in group.combinations():
        functions = {
            option: code.find(option, chosen[option])
            for option in CODE_OPTIONS
            if isinstance(chosen.get(option), tuple)
        }
        params = {
            name: code.imported(value) if isinstance(value, str) and ":" in value else value
            for name, value in chosen.get("params", {}).items()
            if name in default_params(method.value)
        }
        given = {option: function.value for option, function in functions.items()}
        options = _with_defaults(
            Options.from_mapping(chosen | given | {"method": method.value, "params": params})
        )
        for name, value in options.params:
            if isinstance(value, float):
                method_of(method.value).check_range(name, value, value)
        settings = {name: getattr(options, name) for name in OPTIONS}
        settings |= {option: function.name for option, function in functions.items()}
        settings["params"] = {name: described(value) for name, value in options.params}
        yield options, as_json(settings)


def _with_defaults(options: Options) -> Options:
    """Spell the defaults out, since the hybrid would fit its runs to the cores."""
    defaults: dict[str, Any] = {"runs": HYBRID_RUNS}
    if options.method != "hybrid":
        defaults = {"runs": PAPER_RUNS, "population": PAPER_BIRDS}
        if options.evaluations is None and options.search_time is None:
            defaults["iterations"] = PAPER_ITERATIONS
    unset = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return replace(options, **unset, prove=bool(options.prove))
