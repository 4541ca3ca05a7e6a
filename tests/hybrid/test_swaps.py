import re

import jax
import numpy as np
import pytest
from small_problems import (
    FLOCK,
    is_minimal_cover,
    optimum,
    random_problem,
    solve_tuned,
    steps,
    task_of,
)

import jaxsbo
from jaxsbo.engine import devices, programs
from jaxsbo.hybrid.subsolvers.swaps import losses as tree
from jaxsbo.hybrid.subsolvers.swaps.program import SwapProgram
from jaxsbo.model.task import NONE
from jaxsbo.presolve.greedy import complete, prune

KEY = np.array([1, 2], np.uint32)


def test_the_least_key_follows_losses_that_rise_and_fall():
    rng, count = np.random.default_rng(0), 8192
    worth, refreshed = np.ones(count, np.float32), jax.jit(tree.refreshed)
    values = rng.integers(100, 900, count, np.int32)
    with devices.settings():
        ties = tree.tie(np.ones(count), np.arange(count))
        losses = refreshed(tree.built(values.copy(), ties), worth)
        for turn in range(40):
            assert tree.index_of(losses.least) == values.argmin()
            index = values.argmin() if turn % 2 else rng.integers(count)
            values[index] = rng.integers(50, 150)
            losses = tree.fallen(losses._replace(by_set=values.copy()), worth, np.int32(index))
            losses = refreshed(losses, worth)


@pytest.mark.parametrize("sifts", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["unicost", "ties", "wide", "real", "huge"])
def test_swaps_alone_reach_the_optimum(kind, sifts):
    for seed in range(6):
        problem = random_problem(seed, kind, 5 + 12 * seed, 10 + 12 * seed, 0.1)
        task = task_of(problem)
        start, weights = complete(task, NONE), np.full(task.n_elements, 4)
        found = SwapProgram(task, task.cost_of(start), sifts)(
            KEY, start, NONE, weights, start, 3e6, seed % 2, 100
        )
        best = start if found.best is None else found.best
        assert task.totals(best).all()
        assert problem.cost_of(task.whole(best)) == optimum(problem)


def test_fixed_sets_stay():
    task = task_of(random_problem(0, "unicost", 60, 90))
    start = np.arange(task.n_sets)
    found = SwapProgram(task, task.cost_of(start))(
        KEY, start, start[:9], np.ones(60), start, 1e6, True, 100
    )
    assert set(range(9)) <= set(found.best) and len(prune(task, found.best)) < len(found.best) < 30


@pytest.mark.parametrize("sifts", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_step_copies_no_array(monkeypatch, sifts):
    compiled, texts = programs.compiled, []

    def spy(*arguments):
        texts.append(compiled(*arguments).as_text())
        return compiled(*arguments)

    monkeypatch.setattr(programs, "cache_folder", lambda: None)
    monkeypatch.setattr(programs, "compiled", spy)
    programs._program.cache_clear()
    SwapProgram(task_of(random_problem(0)), 100, sifts)
    bodies = [
        body for body in texts[0].split("\n\n") if body.startswith("%") and "region" in body[:30]
    ]
    assert len(bodies) > 10
    assert not [body for body in bodies if re.search(r"\[\d{4,}\]\S* copy\(", body)]


@pytest.mark.slow
def test_a_large_sparse_problem_takes_every_kind_of_episode_and_a_seed_gives_one_answer():
    swaps = {"most_work": 2e6, "most_patience": 4e6}
    flock = {"usual_work": 2e6, "longest_work": 2e6}
    problem = jaxsbo.load("cyc7")
    first, again = (solve_tuned(problem, iterations=80, swaps=swaps, flock=flock) for _ in range(2))
    assert first.run_covers == again.run_covers and is_minimal_cover(problem, first.selected)
    assert steps(first, "swaps") and steps(first, "swaps from rounding") and steps(first, *FLOCK)
    assert first.cost == 144


@pytest.mark.slow
def test_swaps_search_a_tall_cover_whose_swaps_would_be_too_dear_unsifted():
    """A random formula with 110 variables, of which a cover sets each one way or both."""
    rng, pairs = np.random.default_rng(0), np.arange(220).reshape(-1, 2)
    clauses = 2 * rng.random((25_000, 110)).argsort(1)[:, :10] + rng.integers(2, size=(25_000, 10))
    problem = jaxsbo.Problem.from_elements([*pairs.tolist(), *clauses.tolist()])
    result = jaxsbo.solve(problem, iterations=2, runs=1, prove=False)
    assert result.statistics["swaps"].better_answers and "rounding" not in result.statistics
    assert 108 <= result.lower_bound <= result.cost
