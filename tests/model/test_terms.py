"""Sets used many times, amounts, capacities, groups and the sets that exist already."""

import io
import json
import math
import re

import numpy as np
import pytest
from samples import optimum

from jaxsbo import InfeasibleError, InputError, Problem, load, solve
from jaxsbo.model.writers import write_csv, write_json, write_orlib

SETS = {"a": ["p", "q"], "b": ["q"]}
AMOUNTS = {"a": {"p": 0.1, "q": 0.7}, "b": {"q": 0.1, "p": 0}}
BUILDERS = [
    lambda **terms: Problem.from_sets(SETS, **terms),
    lambda **terms: Problem.from_elements({"p": ["a"], "q": ["a", "b"]}, **terms),
    lambda **terms: Problem.from_matrix([[1, 0], [1, 1]], set_labels=["a", "b"], **terms),
    lambda **terms: Problem.from_graph({"a": [], "b": []}, **terms),
    lambda **terms: Problem.from_table({"set": [*"aab"], "element": [*"pqq"]}, **terms),
    lambda **terms: Problem.from_distances({"a": {"p": 1}, "b": {"q": 1}}, 2, **terms),
    lambda **terms: Problem.from_points({"a": (0, 0), "b": (9, 9)}, radius=1, **terms),
    lambda **terms: load(io.StringIO(json.dumps(SETS)), **terms),
]
TERMS = {
    "max_uses": {"a": math.inf},
    "amounts": {"a": 2.5},
    "capacity": 9,
    "demand": 1.5,
    "groups": {"g": ["b", "a"], "h": ["b"]},
    "group_limits": {"g": 3},
    "required": ["b"],
}


@pytest.mark.parametrize("build", BUILDERS)
def test_every_constructor_takes_every_term(build):
    plain, problem = build(), build(**TERMS)
    assert (plain.extensions, plain.required, plain.demand) == ([], (), None)
    assert problem.matrix.dtype == bool and not (problem.matrix != plain.matrix).nnz
    assert problem.amounts.tolist() == np.repeat([2.5, 1], np.diff(plain.matrix.indptr)).tolist()
    assert (problem.demand.tolist(), problem.capacity.tolist()) == ([1.5, 1.5], [9, 9])
    assert (problem.max_uses.tolist(), problem.required) == ([math.inf, 1], ("b",))
    members, limits, labels = problem.groups
    assert (members.format, members.toarray().tolist()) == ("csc", [[1, 1], [0, 1]])
    assert (limits.tolist(), labels) == ([3, 1], ("g", "h"))


def test_a_set_that_is_used_twice_stands_twice():
    problem = Problem.from_sets(SETS, [0.1, 5], demand=3, capacity={"q": 3}, max_uses=3)
    assert problem.demand.dtype == np.int32 and problem.cost_of([0, 1, 0, 0]) == 5.3
    assert problem.uncovered([0, 1, 0]).tolist() == [0]
    assert problem.overcovered([0, 1, 0, 0]).tolist() == [1]
    assert problem.out_of_reach().size == 0
    assert problem.out_of_reach(np.array([False, True])).tolist() == [0]


def test_amounts_add_up_as_decimals():
    problem = Problem.from_sets(AMOUNTS, amounts=True, demand={"p": 0.3, "q": 0.8}, max_uses=3)
    assert problem.amounts.tolist() == [0.1, 0.7, 0.1] and 0.7 + 0.1 < 0.8
    assert problem.uncovered([0, 1]).tolist() == [0] and not problem.uncovered([0, 0, 0]).size
    same = Problem.from_matrix(np.float32([[0.1, 0], [0.7, 0.1]]), amounts=True)
    assert same.amounts.tolist() == [0.1, 0.7, 0.1] and same.demand.tolist() == [1, 1]


def test_a_demand_as_a_share_of_the_total():
    assert Problem.from_sets(AMOUNTS, amounts=True, demand_share=0.3).demand.tolist() == [
        0.03,
        0.24,
    ]
    assert Problem.from_matrix(np.ones((1, 10)), demand_share=0.3).demand.tolist() == [3]
    A = np.random.default_rng(0).random((50, 7))
    assert not Problem.from_matrix(A, amounts=True, demand_share=1).out_of_reach().size


def test_twice_where_possible():
    problem = Problem.from_sets(SETS, demand=2, cap_demand=True)
    assert problem.demand.tolist() == [1, 2] and "Lowered the demand of 1" in problem.notes[0]
    unlimited = Problem.from_sets(SETS, demand=5, cap_demand=True, max_uses={"b": math.inf})
    assert unlimited.demand.tolist() == [1, 5]


def test_a_demand_out_of_reach_advises_max_uses():
    with pytest.raises(InfeasibleError, match="--max-uses"):
        solve(Problem.from_sets(SETS, demand=2))


def test_sets_that_exist_are_in_the_answer():
    assert solve(Problem.from_sets(SETS, required=["b"])).selected == ["a", "b"]


@pytest.mark.parametrize("name", [*sorted(TERMS.keys() - {"demand", "group_limits"}), "all"])
def test_json_keeps_each_term_and_the_other_formats_refuse_it(name):
    terms = TERMS if name == "all" else {name: TERMS[name]}
    problem, file = Problem.from_sets(SETS, [3, 2], **terms), io.StringIO()
    write_json(problem, file)
    again = load(io.StringIO(file.getvalue()))
    assert again.fingerprint == problem.fingerprint != Problem.from_sets(SETS, [3, 2]).fingerprint
    assert optimum(again) == optimum(problem)
    for write in (write_csv, write_orlib):
        with pytest.raises(InputError, match=f"would lose .*{name.replace('all', 'groups')}"):
            write(problem, io.StringIO())


def test_a_problem_remembers_how_it_was_read(saved):
    path = saved("who,what\na,p\n")
    options = {"set_column": "who", "element_column": "what", "unicost": True}
    origin = load(path, max_uses=math.inf, weights=np.ones(1), **options).origin
    options |= {"max_uses": "inf", "weights": "(given in Python)"}
    assert origin == {"source": str(path), "format": "csv", "options": options}
    assert json.loads(json.dumps(origin, allow_nan=False)) == origin


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"max_uses": 1.5}, "max_uses of set 'a' is 1.5; expected a whole number"),
        ({"max_uses": -1}, "The max_uses is -1"),
        ({"max_use": 2}, "Did you mean 'max_uses'"),
        ({"amounts": True}, "set 'a' must be a dict of amounts"),
        ({"groups": {"g": ["A"]}}, "Unknown set 'A' in the group 'g'. Did you mean 'a'"),
        ({"groups": {"g": "ab"}}, "a list of sets' names for the group 'g'"),
        ({"group_limits": 2}, "group_limits needs groups"),
        ({"demand": 2, "demand_share": 0.5}, "not both"),
        ({"demand_share": 30}, "from 0 to 1"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem.from_sets(SETS, **terms)
