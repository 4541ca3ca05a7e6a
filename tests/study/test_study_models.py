"""Studies of problems with amounts, groups and sets that are used many times."""

import math

import pytest

import jaxsbo
from jaxsbo import Problem
from jaxsbo.report.samples import by_instance
from jaxsbo.study import read_study

SHIFTS = {"early": ["6h", "12h"], "late": ["12h", "18h"], "long": ["6h", "12h", "18h"]}
COSTS = {"early": 3, "late": 3, "long": 5}
TABLE = "set,element,cost\n" + "".join(
    f"{shift},{hour},{COSTS[shift]}\n" for shift, hours in SHIFTS.items() for hour in hours
)
QUICK = {"runs": 1, "iterations": 2}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("terms", "cover"),
    [
        ({"demand": 3, "max_uses": math.inf}, ["long"] * 3),
        ({"demand": 3, "max_uses": 2}, ["early", "late", "long", "long"]),
        (
            {"demand": 2, "max_uses": 2, "groups": {"ana": ["long"]}, "group_limits": 1},
            ["early", "late", "long"],
        ),
    ],
)
def test_a_plans_terms_and_a_problems_own_give_the_same_counts(terms, cover, saved, tmp_path):
    instances = {
        "file": saved(TABLE, "shifts.csv"),
        "own": Problem.from_sets(SHIFTS, COSTS, **terms),
    }
    plan = {"instances": instances, **QUICK, **terms}
    jaxsbo.run_study(plan, tmp_path / "study", progress=False)
    cells = jaxsbo.run_study(plan, tmp_path / "study", progress=False).cells
    assert [sorted(cell.covers()[0]) for cell in cells] == [cover] * 2
    assert [cell.costs for cell in cells] == [[sum(map(COSTS.get, cover))]] * 2


def test_amounts_count_towards_a_decimal_demand(tmp_path):
    habitat = [[0.5, 1.0, 2.0], [2.0, 1.0, 0.25]]
    reserve = Problem.from_matrix(habitat, [2, 3, 2], demand=2.25, amounts=True)
    jaxsbo.run_study({"instances": {"reserve": reserve}, **QUICK}, tmp_path, progress=False)
    (cell,) = read_study(tmp_path).cells
    assert (cell.costs, cell.covers()) == ([4], [[0, 2]])


def test_a_named_instance_with_other_terms_has_no_best_known_cost(real_data, tmp_path):
    plan = {"instances": "scp41", "demand": 2, "max_uses": 2, **QUICK}
    study = jaxsbo.run_study(plan, tmp_path, progress=False)
    ((sample,),) = by_instance(study)
    assert sample.best_known is None and sample.mean > 429
