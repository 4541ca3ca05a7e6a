"""Pooled seeds, unequal budgets and starved cells."""

import numpy as np
import pytest
from report.report_folders import cell, tables

EQUAL = {"evaluations": 18_000, "iterations": None, "stop": "evaluations"}


def test_a_grid_of_seeds_is_one_method_with_all_their_runs(tmp_path):
    cells = [
        cell("scp41", "pso", [cost + seed], grid={"seed": seed, "rule": rule}, seconds=1.0 + seed)
        for rule, cost in (("elitist", 430), ("static", 440))
        for seed in range(3)
    ]
    found = tables(tmp_path, *cells)
    rows = [(row["method"], row["runs"], row["mean"]) for row in found["costs"].rows]
    assert rows == [("pso rule=elitist", 3, 431), ("pso rule=static", 3, 441)]
    assert len(found["tests"].rows) == 1
    times = found["times"].rows[0]
    seconds = [times[key] for key in ("seconds_per_run", "best", "worst")]
    assert seconds == pytest.approx([2, 1 / 40, 3 / 40])


def test_parameters_name_the_cells_that_differ_in_them(tmp_path):
    cells = [cell("scp41", "sboa", [433], params={"beta": beta}) for beta in (1.2, 1.5)]
    found = tables(tmp_path, *cells)
    assert [row["method"] for row in found["costs"].rows] == ["sboa beta=1.2", "sboa beta=1.5"]
    assert "paper" not in found


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({"made": 18_010}, {"made": 6010}, "a made 18,010 evaluations a run and b made 6,010"),
        ({"made": 18_010}, {}, "b had iterations=600"),
        ({"made": 17_980, **EQUAL}, {"made": 18_000, **EQUAL}, None),
        ({"made": 40, **EQUAL, "stop": "target"}, {"made": 18_000, **EQUAL}, None),
        ({"made": 40, **EQUAL, "stop": "iterations"}, {"made": 18_000, **EQUAL}, "b made 18,000"),
        ({"made": 6010, "iterations": 200}, {"made": 6010}, None),
        (*({"search_time": 3, "stop": stop} for stop in ("search time", "time limit")), None),
        (*({"made": n, "search_time": 3, "stop": "search time"} for n in (500, 9000)), None),
    ],
)
def test_unequal_budgets_are_the_first_finding(first, second, words, tmp_path):
    found = tables(tmp_path, cell("mine", "a", [1, 2], **first), cell("mine", "b", [2], **second))
    findings = [finding for table in found.values() for finding in table.findings]
    if words is None:
        assert not findings
    else:
        assert "budgets differ on 1 of 1 instance" in findings[0] and words in findings[0]


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ({"curves": ([np.array([900.0])] * 2, [np.zeros(1)] * 2)}, "no iteration"),
        ({"search_seconds": 0.4}, "mostly compiling"),
        ({"runs": 31}, "runs left out"),
        ({}, None),
    ],
)
def test_a_starved_cell_is_named(more, why, tmp_path):
    limited = {"time_limit": 3, "stop": "time limit", "seconds": 3.0, "made": 10}
    cells = cell("x", "pso", [5, 6], **limited), cell("x", "mine", [900, 900], **limited, **more)
    budgets = tables(tmp_path, *cells)["budgets"]
    assert [row["starved"] for row in budgets.rows] == [None, why]
    named = [f"1 of 2 cells was starved: mine on x ({why})." in one for one in budgets.findings]
    assert named == [True] * bool(why)
