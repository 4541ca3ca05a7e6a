"""The hybrid's state in format 1. Users have such files: if this breaks, mend the change."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.sparse import csc_array
from small_problems import presolved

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
