"""Evaluations, search time, and parameters."""

import json

import numpy as np
import optax
import pytest
from click.testing import CliRunner
from small_problems import course, random_problem

import jaxsbo
from jaxsbo.cli import jaxsbo as commands
from jaxsbo.engine import programs
from jaxsbo.options import CHAOS, Options
from jaxsbo.swarm import Ramp
from jaxsbo.swarm.landing import chaos
from jaxsbo.swarm.methods import method_of
from jaxsbo.swarm.timetable import TimeSpent, Timetable, describe

PROBLEM = random_problem(1, "ties", 60, 110)


def solve(**options):
    return jaxsbo.solve(PROBLEM, "sboa", runs=4, **options)


def timetable(method="gwo", **options):
    return Timetable(method_of(method), Options(method, **options))


def test_evaluations_limit_a_run_and_set_its_progress():
    result = solve(evaluations=309)
    assert (result.evaluations, result.stop_reason) == (280, "evaluations")
    assert result.evaluation_history.tolist() == list(range(10, 281, 30))
    assert course(result) == course(solve(iterations=9))
    assert result.to_dict()["evaluations"] == 280
    assert solve(evaluations=10).evaluations == 10
    assert solve(evaluations=309, iterations=2).stop_reason == "iterations"
    assert timetable(evaluations=18_000).iterations == 1799


def test_search_time_leaves_compiling_out_and_sets_the_progress(monkeypatch):
    now, progress = [0.0], []
    span, compiled = Timetable.span, programs.compiled

    def slowly_compiled(*arguments):
        with programs.not_searching():
            now[0] += 100
        return compiled(*arguments)

    def an_iteration_takes_a_second(self, first, count, time=TimeSpent()):  # noqa: B008
        now[0] += count
        progress.extend((found := span(self, first, count, time)).values[:count, 0])
        return found

    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(programs, "compiled", slowly_compiled)
    monkeypatch.setattr(Timetable, "span", an_iteration_takes_a_second)
    result = solve(search_time=20)
    assert (result.stop_reason, len(result.histories[0])) == ("search time", 20)
    assert result.search_seconds == 20 and result.seconds > 2000
    np.testing.assert_allclose(progress, np.arange(20) / 20, atol=1e-4)


def test_a_sweep_of_parameters_schedules_and_curves_compiles_nothing(monkeypatch):
    seen = [solve(iterations=30)]
    monkeypatch.setattr(programs, "_compile_for_cpu", None)
    monkeypatch.setattr(programs, "_read", None)
    for beta in (0.3, optax.linear_schedule(2, 0.5, 30), lambda t: 1.5 if t < 25 else 0.1):
        seen.append(solve(iterations=30, params={"beta": beta}))
    seen += [solve(iterations=30, transfer=name) for name in ("X1", "Z4")]
    assert len({str([d.tolist() for d in result.diversities]) for result in seen}) == 6
    assert course(solve(iterations=30, params={"beta": 1.5})) == course(seen[0])


def test_values_follow_the_iteration_or_the_progress():
    table = timetable(iterations=10, params={"c": optax.linear_schedule(4, 0, 8)})
    np.testing.assert_allclose(table.span(4, 2).values[:2], [[0.4, 1, 1.2, 2], [0.5, 1, 1, 1.5]])
    by_time = timetable(search_time=1).span(4, 3, TimeSpent(0.5, 0.25)).values[:3]
    np.testing.assert_allclose(by_time[:, :3], [[0.5, 1, 1], [0.75, 2, 0.5], [1, 2, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("beta", "message"),
    [(3, "from 0.1 to 2, not 3"), (lambda t: np.nan, "not nan"), (lambda: 1, "must give a number")],
)
def test_a_value_that_makes_no_sense_is_refused(beta, message):
    with pytest.raises(jaxsbo.InputError, match=message):
        timetable("sboa", params={"beta": beta}).span(0, 1)


def test_a_schedule_is_known_by_its_values():
    names = [describe(optax.linear_schedule(2, 0, steps)) for steps in (600, 600, 601)]
    assert names[0] == names[1] != names[2] and names[0].startswith("schedule 2 to 0")
    assert (describe(1.5), describe(Ramp(2, 0))) == (1.5, "ramp 2 to 0")


@pytest.mark.parametrize("name", CHAOS)
def test_an_orbit_follows_its_map_and_never_settles(name):
    orbit = chaos.orbit(name)
    assert orbit.min() > 0 and orbit.max() < 1 and len(np.unique(orbit[-5000:])) > 4800
    after_a_quarter = {
        "logistic": 0.75,
        "piecewise": 0.625,
        "sine": 0.707107,
        "singer": 0.968756,
        "sinusoidal": 0.101647,
        "tent": 0.357143,
        "circle": 0.370423,
        "chebyshev": 0.25,
        "gauss": 0,
    }
    assert chaos.MAPS[name](0.25) == pytest.approx(after_a_quarter[name], abs=1e-6)
    following = list(map(chaos.MAPS[name], orbit[:50].tolist()))
    assert np.median(np.abs(following - orbit[1:51])) < 1e-5


@pytest.mark.slow
def test_the_command_takes_them_all():
    flags = "--param beta=1.2 --evaluations 100 --repair prune --chaos tent --transfer Z2"
    words = f"solve steiner45 --method sboa --runs 2 --search-time 60 --json {flags}".split()
    answer = json.loads(CliRunner().invoke(commands, words).stdout)
    assert (answer["evaluations"], answer["stop_reason"]) == (100, "evaluations")
    wrong = CliRunner().invoke(commands, [*words, "--param", "betta=1"])
    assert "Did you mean 'beta'" in wrong.output + str(wrong.exception)
