"""Methods, functions, parameters and budgets of the user's own in a plan."""

import csv
import math

import jax.numpy as jnp
import optax
import pytest

import jaxsbo
from jaxsbo import InfeasibleError, InputError, Problem
from jaxsbo.study import read_study
from jaxsbo.study.plan import read_plan
from jaxsbo.study.tasks import list_tasks
from jaxsbo.swarm import Method, Phase

FILE = """
import jax.numpy as jnp
from jaxsbo.swarm import Method, Phase

def steep(d):
    return jnp.abs(jnp.tanh(4 * d))

def fading(iteration):
    return 1 / (1 + iteration)

def swing(bird):
    return bird.best + bird.params["reach"] * bird.normal(0)

METHOD = Method("mine", [Phase(swing, "if cheaper")], params={"reach": 1.0})
"""


def swing(bird):
    return bird.best + bird.params["reach"] * bird.normal(0)


def drift(bird):
    return bird.memory


def steep(d):
    return jnp.abs(jnp.tanh(4 * d))


MINE = Method(
    "mine",
    [Phase(swing, "if cheaper"), Phase(drift, "always")],
    params={"reach": 1.0},
    memory=lambda flock: flock.best,
    remember=lambda flock: 0.9 * flock.memory + 0.1 * flock.best,
)


def cells(**plan):
    return [task.cell for task in list_tasks(read_plan({"instances": "consultants"} | plan))]


def test_each_method_sweeps_only_its_own_parameters():
    found = cells(methods=[MINE, "sboa", "hybrid"], params={"reach": [1, 2], "beta": 1.2})
    assert [(cell.method, cell.grid, cell.settings["params"]) for cell in found] == [
        ("mine", {"params.reach": 1}, {"reach": 1}),
        ("mine", {"params.reach": 2}, {"reach": 2}),
        ("sboa", {}, {"beta": 1.2}),
        ("hybrid", {}, {}),
    ]
    assert len({cell.id for cell in found}) == 4
    assert found[0].id == cells(methods=MINE)[0].id, "a default spelled out changes nothing"


def test_none_stands_for_no_limit_in_a_grid():
    found = cells(methods="gwo", time_limit=[None, 5], evaluations=None)
    assert [cell.grid for cell in found] == [{"time_limit": None}, {"time_limit": 5}]


def test_a_grid_of_starts_may_give_counts():
    a, b = jaxsbo.load("consultants").set_labels[:2]
    found = cells(max_uses=2, start=[{a: 2}, [b]])
    assert [cell.grid for cell in found] == [{"start": [a, a]}, {"start": [b]}]


def test_a_schedule_is_known_by_its_values():
    schedules = [optax.linear_schedule(2, 0, steps) for steps in (600, 600, 500)]
    assert len({cell.id for cell in cells(methods=MINE, params={"reach": schedules})}) == 2


def test_a_toml_plan_names_a_method_a_function_and_a_schedule(tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text(
        'instances = "consultants"\nmethods = ["own.py:METHOD", "gwo"]\nevaluations = 100\n'
        'transfer = ["v3", "own.py:steep"]\nparams.reach = "own.py:fading"'
    )

    def found(code):
        (tmp_path / "own.py").write_text(code)
        return [task.cell for task in list_tasks(read_plan(plan))]

    before, after = found(FILE), found(FILE.replace("4 * d", "5 * d"))
    titles = [f"consultants {m} transfer={t}" for m in ("mine", "gwo") for t in ("V3", "steep")]
    assert [cell.title for cell in before] == titles
    assert before[0].settings["iterations"] is None
    assert before[0].settings["params"]["reach"].startswith("schedule 1 to ")
    assert [a.id == b.id for a, b in zip(before, after, strict=True)] == [True, False] * 2


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"methods": "sboa", "params": {"betta": 1}}, "parameter 'betta'. Did you mean 'beta'"),
        ({"methods": "sboa", "params": 3}, "params must be a table"),
        ({"methods": "sboa", "params": {"beta": []}}, "params.beta is an empty list"),
        ({"methods": "sboa", "params": {"beta": "high"}}, "beta"),
        ({"methods": "sboa", "params": {"beta": [1.5, 9]}}, "beta must be from"),
        ({"methods": "hybrid", "evaluations": 100}, "With hybrid: .*evaluations"),
        ({"methods": "gwo", "transfer": [lambda d: d, lambda d: -d]}, "called '<lambda>'"),
        ({"methods": "gwo", "transfer": {"V3": steep}}, "would be called 'V3'"),
        ({"methods": "gwo", "transfer": MINE}, "Unknown transfer"),
        ({"methods": "gwo", "rule": steep}, "fails when JAX traces it"),
        ({"methods": ["woa", {"woa": MINE}]}, "Two methods would be called 'woa'"),
        ({"methods": "sboa", "demand": 2, "max_uses": 2}, "consultants: The method sboa .*hybrid"),
        ({"instances": {"a": Problem.from_sets([{1}])}, "max_uses": 2}, "max_uses would change"),
    ],
)
def test_what_cannot_run_is_refused_before_any_work(plan, message):
    with pytest.raises(InputError, match=message):
        cells(**plan)


def test_a_demand_that_single_uses_cannot_meet_names_max_uses():
    with pytest.raises(InfeasibleError, match="set max_uses"):
        cells(demand=9)
    (plain,), (repeated,) = cells(), cells(demand=9, max_uses=math.inf)
    assert plain.problem_hash != repeated.problem_hash


def test_terms_reach_built_in_instances_and_a_columns_name_only_files(saved):
    table = saved("set,element,need\na,x,2\nb,x,2\n", "needs.csv")
    instances = ["consultants", table, {"own": Problem.from_sets([{1}])}]
    plain = cells()[0].problem_hash
    assert cells(instances=instances, demand="need")[0].problem_hash == plain
    assert cells(instances=instances[::2], max_uses=3)[0].problem_hash != plain


@pytest.mark.slow
def test_a_study_stores_what_solve_gives_at_equal_evaluations(tmp_path):
    settings = {"runs": 2, "population": 4, "evaluations": 100, "transfer": steep}
    plan = {"instances": "random-20x60", "methods": [MINE, "gwo"], "params": {"reach": [0.5, 2]}}
    jaxsbo.run_study(plan | settings, tmp_path)
    stored = read_study(tmp_path).cells
    direct = jaxsbo.solve(jaxsbo.load("random-20x60"), MINE, params={"reach": 2}, **settings)
    assert stored[1].covers() == direct.run_covers
    assert [(cell.evaluations, cell.stop_reason) for cell in stored] == [(100, "evaluations")] * 3
    assert stored[0].evaluation_history().tolist() == list(range(4, 101, 8))
    assert stored[2].evaluation_history().tolist() == list(range(4, 101, 4))
    with (tmp_path / "runs.csv").open() as file:
        rows = [*csv.DictReader(file)][::2]
    found = [(row["params.reach"], row["transfer"], row["evaluations_made"]) for row in rows]
    assert found == [(reach, "steep", "100") for reach in ("0.5", "2.0", "")]
    with pytest.raises(InputError, match="evaluations was 100 and is now 200"):
        jaxsbo.run_study(plan | settings | {"evaluations": 200}, tmp_path)


@pytest.mark.slow
def test_search_time_gives_a_method_that_must_compile_its_iterations(tmp_path):
    fresh = Method("fresh", [Phase(lambda bird: bird.progress + bird.normal(3))])
    plan = {"instances": "random-20x60", "methods": fresh, "runs": 2, "search_time": 0.3}
    (cell,) = jaxsbo.run_study(plan, tmp_path).cells
    assert cell.stop_reason == "search time" and cell.evaluations > 10
