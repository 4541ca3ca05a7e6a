"""How a run's work is shared out, with stand-ins for the subsolvers."""

from collections import Counter

import pytest

from jaxsbo.hybrid import schedule
from jaxsbo.hybrid.params import ScheduleParams
from jaxsbo.hybrid.runs import Account, Progress, Run
from jaxsbo.model.task import NONE

PARAMS = ScheduleParams()


def new_run():
    """A run in which no subsolver has gained for a long time."""
    return Run(0, Progress(NONE, 1.0), {name: Account(success=0) for name in "abc"})


def test_a_subsolver_is_tried_early_though_another_keeps_gaining():
    run = Run(0, Progress(NONE, 1.0))
    assert shared(run, {"a": 0.8, "b": 0.2}, 6, gaining="a")["b"] > 0


def shared(run, shares, count=2000, gaining=(), step_work=None):
    """Each subsolver's share of the work of so many steps."""
    spent = Counter()
    for _ in range(count):
        name = schedule.choose(run, shares, PARAMS)
        work = (step_work or {}).get(name, 1e6)
        run.progress.has_gained = name in gaining
        schedule.charge(run, name, shares, work, False, PARAMS)
        spent[name] += work
    return {name: spent[name] / spent.total() for name in shares}


@pytest.mark.parametrize("step_work", [{}, {"a": 2e7}, {"c": 1e7, "b": 3e5}])
def test_work_goes_by_the_shares_however_long_the_steps_are(step_work):
    shares = {"a": 0.6, "b": 0.3, "c": 0.1}
    assert shared(new_run(), shares, step_work=step_work) == pytest.approx(shares, abs=0.01)


def test_what_gains_is_favoured_only_while_it_does_and_nothing_starves():
    run, shares = new_run(), {"a": 1, "b": 1}
    favoured = PARAMS.favour / (1 + PARAMS.favour)
    assert shared(run, shares, gaining="a")["a"] == pytest.approx(favoured, abs=0.01)
    assert shared(run, shares, gaining="b")["b"] == pytest.approx(favoured, abs=0.01)
    assert shared(run, shares)["b"] == pytest.approx(0.5, abs=0.01)


def test_one_that_joins_late_or_sat_out_has_saved_nothing_up():
    run = new_run()
    for _ in range(2):
        shared(run, {"a": 1})
        assert shared(run, {"a": 1, "b": 1}, 20)["b"] == pytest.approx(0.5, abs=0.06)


def test_an_episode_goes_on_while_it_has_a_share_and_is_paid_for_afterwards():
    run, shares = new_run(), {"a": 1, "b": 1}
    for _ in range(10):
        assert schedule.choose(run, shares, PARAMS) == "a"
        schedule.charge(run, "a", shares, 1e6, True, PARAMS)
    assert schedule.choose(run, {"b": 1}, PARAMS) == "b"
    assert shared(run, shares, 9) == {"a": 0, "b": 1}
