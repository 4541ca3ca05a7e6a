"""What a solve says while it works, and the ways to stop it from outside."""

import re
import threading
from collections import Counter

import numpy as np
import pytest
from small_problems import NAMES, is_minimal_cover, random_problem

from jaxsbo import InputError, solve
from jaxsbo.engine.machine import wait_for_threads

PROBLEM = random_problem(3, "wide", 150, 500, 0.06)  # Prices and HiGHS prove it, with no compiling.
SWARM = {"method": "sboa", "runs": 4, "iterations": 9}
METHODS = [{}, pytest.param(SWARM, marks=pytest.mark.slow)]


def test_events_come_in_order_and_end_at_the_result():
    events = []
    result = solve(PROBLEM, callback=events.append)
    answers, bounds = ([x for x in events if x.kind == kind] for kind in ("answer", "bound"))
    assert len(answers) > 1 and len(bounds) > 1 and len(answers) + len(bounds) == len(events)
    assert (np.diff([event.cost for event in answers]) < 0).all()
    assert (np.diff([event.lower_bound for event in bounds]) > 0).all()
    assert (np.diff([0, *(event.seconds for event in events), result.seconds]) >= 0).all()
    for event in events:
        assert is_minimal_cover(PROBLEM, event.selected)
        assert PROBLEM.cost_of(event.selected) == event.cost >= (event.lower_bound or 0)
        assert event.subsolver in ("greedy", "presolve", *NAMES)
    last = events[-1]
    assert (last.cost, last.lower_bound, last.gap) == (result.cost, result.lower_bound, 0)
    assert last.selected == result.selected


def test_the_statistics_agree_with_the_events():
    events = []
    result = solve(PROBLEM, callback=events.append)
    gains = Counter((event.subsolver, event.kind) for event in events)
    assert {event.subsolver for event in events} <= set(result.statistics)
    for name, each in result.statistics.items():
        assert (each.better_answers, each.better_bounds) == (
            gains[name, "answer"],
            gains[name, "bound"],
        )
    for each in map(result.statistics.get, ("ascent", "rounding", "highs")):
        assert each.steps == 1 and each.work > 0 and 0 < each.seconds < result.seconds


def test_under_a_budget_events_tell_the_weight():
    events = []
    result = solve(random_problem(6), budget=8, callback=events.append)
    assert (np.diff([event.covered for event in events]) >= 0).all()
    assert all(event.lower_bound is None and event.cost <= 8 for event in events)
    assert (events[-1].covered, events[-1].upper_bound) == (result.covered, result.upper_bound)


@pytest.mark.slow
def test_a_population_method_tells_its_better_covers():
    events = []
    result = solve(PROBLEM, **SWARM, callback=events.append)
    assert {(x.kind, x.subsolver, x.lower_bound) for x in events} == {("answer", "sboa", None)}
    assert (np.diff([event.cost for event in events]) < 0).all()
    assert (events[-1].cost, events[-1].selected) == (result.cost, result.selected)


@pytest.mark.parametrize("options", METHODS)
def test_a_true_value_stops_the_solve_at_that_answer(options):
    every = []
    solve(PROBLEM, **options, callback=every.append)
    for count in range(1, min(len(every), 8)):
        events = []

        def listen(event, events=events, count=count):
            events.append(event)
            return len(events) == count

        result = solve(PROBLEM, **options, callback=listen)
        assert not wait_for_threads() and len(events) == count
        assert (result.stop_reason, result.status) == ("callback", "feasible")
        assert result.cost <= events[-1].cost and result.lower_bound == events[-1].lower_bound
        assert options is SWARM or result.selected == events[-1].selected
    assert len(every) > 1


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("is_first", [True, False])
def test_an_exception_in_the_callback_reaches_the_caller(options, is_first):
    events = []

    def listen(event):
        events.append(event)
        if is_first or len(events) == 2:
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine"):
        solve(PROBLEM, **options, callback=listen)
    assert not wait_for_threads() and len(events) == 2 - is_first


@pytest.mark.parametrize("options", METHODS)
def test_no_event_comes_after_the_solve_has_returned(options):
    has_returned, late = threading.Event(), []
    for seconds in (0, 0.01, 0.03, 0.1):
        has_returned.clear()
        solve(
            PROBLEM,
            **options,
            time_limit=seconds,
            callback=lambda _: late.append(has_returned.is_set()),
        )
        has_returned.set()
        wait_for_threads()
    assert late and not any(late)


@pytest.mark.parametrize("goal", [{}, {"budget": 300}, {"coverage": 0.9}])
def test_it_stops_at_a_gap(goal):
    events = []
    result = solve(PROBLEM, **goal, gap=0.3, callback=events.append)
    assert (result.stop_reason, result.status) == ("gap", "feasible") and 0 < result.gap <= 0.3
    assert events[-1].gap == result.gap
    assert solve(PROBLEM, gap=0).stop_reason == "proof"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": 5}, "share from 0 to 1"),
        ({"gap": 0.1, "method": "sboa"}, "gives no bound"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"callback": "print"}, "must be a function"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, **options)


def test_verbose_writes_a_line_for_each_event_and_otherwise_all_is_quiet(capfd):
    events = []
    result = solve(PROBLEM, verbose=True, callback=events.append)
    out, err = capfd.readouterr()
    assert out == "" and err.splitlines() == list(map(str, events))
    assert re.search(rf"cost {result.cost} +bound {result.cost} +gap 0.00% +bound by highs\n$", err)
    solve(PROBLEM)
    assert capfd.readouterr() == ("", "")


def test_a_bar_shows_the_best_cost_if_asked_for(capsys):
    solve(PROBLEM, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and re.search(r"\d+%\|.*\| .* best \d+", err)
    solve(PROBLEM, progress=False)
    assert capsys.readouterr() == ("", "")
