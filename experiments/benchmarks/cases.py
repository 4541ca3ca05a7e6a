"""The catalogue of cases. About a third of each family is held out from all tuning.

A reference is the best value that has been published. docs/benchmarks.md credits the sources.
"""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jaxsbo

from . import generated

Source = str | Callable[..., jaxsbo.Problem]


class Case(NamedTuple):
    """A problem and a goal.

    Attributes:
        name: The family, a slash, and the case's own name.
        source: A file under the data folder, a built-in instance's name, or a generator.
        reference: The best published cost, or under a budget or a number of sets the best weight.
        reading: Keywords for `jaxsbo.load`, or for the generator.
        goal: Keywords for `jaxsbo.solve`.
        is_held_out: Whether tuning must keep away from it.
    """

    name: str
    source: Source
    reference: float | None
    reading: dict[str, Any]
    goal: dict[str, Any]
    is_held_out: bool = False

    @property
    def sign(self) -> int:
        """1 where a lower value is better, and -1 where a higher one is."""
        return -1 if "budget" in self.goal or "max_sets" in self.goal else 1

    @property
    def file(self) -> str | None:
        return self.source if isinstance(self.source, str) and "/" in self.source else None

    def load(self, data: Path) -> jaxsbo.Problem:
        if callable(self.source):
            return self.source(**self.reading)
        return jaxsbo.load(data / self.file if self.file else self.source, **self.reading)


def _case(
    source: Source,
    reference: float | None = None,
    name: str = "",
    goal: dict[str, Any] | None = None,
    **reading: Any,
) -> Case:
    name = name or re.sub(r"(\.(txt|mps|scp|json|tar|gz|xz))+$", "", Path(str(source)).name)
    return Case(name, source, reference, reading, goal or {})


def _orlib(name: str, reference: float | None = None, **more: Any) -> Case:
    return _case(f"orlib/{name}.txt", reference, **more)


def _unicost(name: str, reference: float) -> Case:
    return _orlib(name, reference, unicost=True)


def _census(city: str, radius: int, *references: int) -> list[Case]:
    file, reading = f"goals/{city}.csv", {"radius": radius, "weight_column": "population"}
    return [
        _case(file, people, f"{city}-{sites}", {"max_sets": sites}, **reading)
        for sites, people in zip((50, 70, 100), references, strict=True)
    ]


def _bmcp(name: str, reference: int) -> Case:
    return _case(f"goals/bmcp_{name}.json.gz", reference, goal={"budget": int(name[-4:])})


def _exact(names: str) -> list[Case]:
    return [_case(f"exact/{name}.xz") for name in names.split()]


def _partition(file: str, reference: float) -> Case:
    return _case(file, reference, partition=True)


def _shapes() -> list[Case]:
    cases = []
    for size, nonzeros in (("small", 30_000), ("large", 1_000_000)):
        goals: dict[str, dict[str, Any]] = {
            "plain": {},
            "demand": {},
            "coverage": {"coverage": 0.9},
            "budget": {"budget": nonzeros // 50},
            "max_sets": {"max_sets": nonzeros // 50},
            "partition": {"partition": True},
            "all_covers": {"all_covers": True},
        }
        for kind in ("path", "grid", "star", "row", "set"):
            for name, goal in goals.items():
                terms = {"demand": 2} if name == "demand" else {}
                source = partial(generated.shape, kind, nonzeros, **terms)
                cases.append(_case(source, None, f"{size}-{kind}-{name}", goal))
    return [*cases, _case("railway-2000x100000", None, "large-railway-partition", partition=True)]


def _made(name: str, generator: Callable[..., jaxsbo.Problem], *sizes: Any, **more: Any) -> Case:
    return _case(partial(generator, *sizes), None, name, **more)


# For each family, the cases that may be tuned on, and those that are held out.
FAMILIES: dict[str, tuple[list[Case], list[Case]]] = {
    "weighted": (
        [
            *(_orlib("scp41", 429), _orlib("scpa1", 253), _orlib("scpd2", 66)),
            *(_orlib("scpnre2", 30), _orlib("scpnrf5", 13)),
            *(_orlib("scpnrg2", 154), _orlib("scpnrh1", 63)),
        ],
        [_orlib("scp61", 138), _orlib("scpc3", 243), _orlib("scpnrg3", 166), _orlib("scpnrh2", 63)],
    ),
    "rail": (
        [_case("orlib/rail507", 174), _case("orlib/rail516", 182)],
        [_case("orlib/rail582", 211)],
    ),
    "unicost": (
        [
            *(_unicost("scpa1", 38), _unicost("scpnre2", 16)),
            *(_unicost("scpnrg2", 60), _unicost("scpnrh1", 33)),
        ],
        [_unicost("scpc3", 43), _unicost("scpnrg3", 60)],
    ),
    "cyc": ([_orlib("scpcyc09", 772), _orlib("scpcyc11", 3968)], [_orlib("scpcyc10", 1794)]),
    "clr": ([_orlib("scpclr11", 23), _orlib("scpclr13", 23)], [_orlib("scpclr12", 23)]),
    "steiner": (
        [_case("formats/data.135", 103), _case("steiner729")],
        [_case("formats/data.243", 198)],
    ),
    "airline": (
        [
            *(_case("formats/aa04.txt", 34573), _case("formats/sc_157_0", 94400)),
            *(_case("formats/sc_1165_0", 27258300), _case("formats/sc_6931_0", 12620100)),
        ],
        [_case("formats/bus1.txt", 27947), _case("formats/sc_9524_0", 67760)],
    ),
    "routes": (
        [_case("formats/X-n469-k138.scp.gz", 223591)],
        [_case("formats/X-n573-k30.scp.gz", 51109)],
    ),
    "pace": (
        [
            _case("pace/exact_030.gr", 5819),
            _case("pace/heuristic_001.hgr.tar.xz", 52786),
            _case("pace/heuristic_003.hgr.tar.xz", 760),
            _case("pace/heuristic_011.hgr.tar.xz", 14134),
            _case("pace/heuristic_081.gr.tar.xz", 183926),
            _case("pace/private_heuristic_005.gr.tar.xz", 981),
            _case("pace/private_heuristic_010.hgr.tar.xz", 383),
        ],
        [
            _case("pace/heuristic_028.hgr.tar.xz", 2561),
            _case("pace/heuristic_073.hgr.tar.xz", 16719),
            _case("pace/heuristic_087.gr.tar.xz", 75806),
            _case("pace/private_heuristic_058.gr.tar.xz", 3118),
        ],
    ),
    "exact": (
        _exact(
            "exact_005.gr exact_015.gr exact_035.gr exact_045.gr exact_065.gr exact_085.gr "
            "exact_005.hgr exact_025.hgr exact_035.hgr exact_055.hgr exact_065.hgr exact_085.hgr "
            "private_exact_003.gr private_exact_032.gr"
        ),
        _exact(
            "exact_025.gr exact_055.gr exact_095.gr "
            "exact_015.hgr exact_045.hgr exact_075.hgr exact_095.hgr"
        ),
    ),
    "miplib": (
        [
            _case("miplib/core2586-950.txt.gz", 944),
            _case("miplib/core4284-1064.txt.gz", 1062),
            _case("miplib/ex1010-pi.mps.gz", 233),
        ],
        [_case("miplib/glass-sc.mps.gz", 23), _case("formats/ramos3.mps", 186)],
    ),
    "siting": (
        [
            *_census("manhattan", 400, 1153640, 1396333, 1574256),
            _made("places-10000", generated.sites, 10_000, 30, 0, True, goal={"max_sets": 200}),
            _made("places-100000", generated.sites, 100_000, 50, 0, True, goal={"max_sets": 500}),
        ],
        _census("san_francisco", 600, 617592, 733772, 802307),
    ),
    "bmcp": (
        [
            _bmcp("585_600_0.05_2000", 71102),
            _bmcp("585_600_0.075_1500", 71025),
            _bmcp("1000_1000_0.05_2000", 113331),
        ],
        [_bmcp("985_1000_0.075_1500", 115505)],
    ),
    "demand": (
        [_orlib("scp41", 1148, demand=2), _orlib("scpnrg2", demand=2)],
        [_orlib("scpnrg3", demand=2)],
    ),
    "coverage": (
        [_orlib("scp41", 238, goal={"coverage": 0.9}), _orlib("scpnrg2", goal={"coverage": 0.95})],
        [_orlib("scpnrg3", goal={"coverage": 0.95})],
    ),
    "partition": (
        [
            _partition("goals/sppnw41.txt", 11307),
            _partition("formats/air03.gz", 340160),
            _partition("miplib/t1722.mps.gz", 108953),
            _partition("miplib/eilC76-2.mps.gz", 762.514782),
        ],
        [_partition("goals/sppnw42.txt", 7656), _partition("goals/air05.gz", 26374)],
    ),
    "general": (
        [_case("miplib/neos-1516309.mps.gz", 35954), _case("miplib/sp98ic.mps.gz", 449144758.4)],
        [_case("miplib/n2seq36f.mps.gz", 52200)],
    ),
    "roster": (
        [
            _made("week", generated.roster, 1000, 60, 0, max_uses=math.inf),
            _made("people", generated.personal_roster, 80, 30, 0),
        ],
        [_made("capped", generated.roster, 3000, 25, 1, max_uses=3)],
    ),
    "reserve": (
        [_made("2500x100", generated.reserve, 50, 100, 0)],
        [_made("10000x300", generated.reserve, 100, 300, 1)],
    ),
    "generated": (
        [
            _made("parts-2000", generated.independent_parts, 2000),
            _made("sites-500", generated.sites, 500, 15),
            _made("cyc9-and-double", generated.with_double_element, "cyc9"),
            _case("random-2000x20000"),
        ],
        [
            _made("parts-20000", generated.independent_parts, 20_000),
            _made("sites-5000", generated.sites, 5000, 15, 1),
        ],
    ),
    "million": ([_case("railway-5000x1000000")], [_case("random-5000x1000000")]),
    "shapes": (_shapes(), []),  # They test limits, and no cost of theirs is compared.
}
CASES = {
    name: case._replace(name=name, is_held_out=is_held_out)
    for family, (tuned, held_out) in FAMILIES.items()
    for is_held_out, cases in ((False, tuned), (True, held_out))
    for case in cases
    for name in [f"{family}/{case.name}"]
}


def matching(pattern: str) -> list[Case]:
    """Return the cases in whose names this regular expression is found."""
    return [case for name, case in CASES.items() if re.search(pattern, name)]
