"""The hybrid's saved states. Users have files of format 1: if those break, mend the change."""

import io
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csc_array
from small_problems import (
    LITTLE_WORK,
    course,
    presolved,
    random_problem,
    side_by_side,
    solve_tuned,
    steps,
    with_demand,
)

import jaxsbo
from jaxsbo.options import Options
from jaxsbo.solver import solve_with

SAVED = Path(__file__).with_name("hybrid_state_1.npz")  # of steiner45, after 2 of 4 iterations


def test_the_hybrid_goes_on_from_a_state_of_format_1():
    with np.load(SAVED, allow_pickle=False) as arrays:
        state = dict(arrays)
    shares = []
    result = solve_with(
        jaxsbo.load("steiner45"),
        Options(iterations=4),
        checkpoint=SimpleNamespace(interval=np.inf, load=lambda: state),
        progress=lambda share, _: shares.append(share),
    )
    assert shares == [0.5, 0.75, 1]
    assert [len(history) for history in result.histories] == [5, 5]
    assert (
        np.concatenate([h[:3] for h in result.histories]).tolist() == state["traces"][:, 0].tolist()
    )


def test_a_state_that_was_saved_under_a_weaker_presolve_goes_on_from_its_covers():
    with np.load(SAVED.with_name("folded_state_1.npz"), allow_pickle=False) as arrays:
        state = dict(arrays)
    entries = state.pop("rows"), state.pop("columns")
    problem = jaxsbo.Problem.from_matrix(csc_array((np.ones(len(entries[0]), bool), entries)))
    task = presolved(problem)
    assert task.folds and task.n_elements < state["weights"].shape[1]
    checkpoint = SimpleNamespace(interval=np.inf, load=lambda: state)
    result = solve_with(problem, Options(iterations=4), checkpoint=checkpoint)
    assert [len(history) for history in result.histories] == [5, 5]
    saved = np.concatenate([history[:3] for history in result.histories])
    assert saved.tolist() == state["traces"][:, 0].tolist()
    assert all((np.diff(history) <= 0).all() for history in result.histories)


PLAIN = random_problem(0, "ties", 150, 300, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "searches"),
    [
        (PLAIN, ["dive"]),
        (jaxsbo.load("cyc7"), ["swaps"]),
        (with_demand(PLAIN, 2), ["fresh anneal", "polish"]),
        (side_by_side([PLAIN, with_demand(PLAIN, 2)]), ["dive", "fresh anneal"]),
    ],
    ids=["plain", "sparse", "demand", "both"],
)
def test_from_a_saved_state_it_ends_as_if_unbroken(problem, searches):
    def solve(state):
        def save(arrays):
            np.savez(file := io.BytesIO(), **arrays)
            states.append(dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False)))

        checkpoint = SimpleNamespace(
            interval=0 if state is None else np.inf, load=lambda: state, save=save
        )
        result = solve_tuned(problem, checkpoint=checkpoint, iterations=7, **LITTLE_WORK)
        return result, (
            course(result),
            result.selected,
            result.lower_bound,
            np.array(result.diversities).tolist(),
        )

    states = []
    result, unbroken = solve(None)
    assert len(states) >= 7 and all(steps(result, name) for name in searches)
    assert all(history[-1] < history[0] for history in result.histories)
    for index in (1, 4, 6):
        assert solve(states[index])[1] == unbroken, index
