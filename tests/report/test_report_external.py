"""Reports of results from other programs."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from report.report_folders import cell, read_table, write_study

import jaxsbo
from jaxsbo import InputError, InputWarning
from jaxsbo.report.external import study_from_table
from jaxsbo.study import read_study, store

COLUMNS = {
    "instance": ["scp41"] * 4 + ["007"] * 4,
    "method": ["=a", "=a", "b", "b"] * 2,
    "run": [0, 1] * 4,
    "cost": [429, 431, 433, 435, 1.5, 2.5, 3, 3],
}
CELLS = [("scp41", "=a", [429, 431]), ("scp41", "b", [433, 435])]
CELLS += [("007", "=a", [1.5, 2.5]), ("007", "b", [3, 3])]
FRAME, HEAD = pd.DataFrame(COLUMNS), "instance,method,run,cost\n"


def contents(table):
    return [(one.instance, one.method, one.costs) for one in study_from_table(table).cells]


@pytest.mark.parametrize("table", [COLUMNS, FRAME, pa.table(COLUMNS), FRAME.to_dict("records")])
def test_tables_in_python(table):
    assert contents(table) == CELLS


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        FRAME.to_csv(sep=";", decimal=",", index=False).encode("utf-16"),
        "Results, 2026\n\n" + FRAME.rename(columns=str.title).to_csv(sep="\t") + "\t\t\t\n",
    ],
)
def test_csv_files(content, saved):
    assert contents(saved(content)) == CELLS


def test_parquet_and_a_studys_own_runs(tmp_path):
    pyarrow.parquet.write_table(pa.table(COLUMNS), tmp_path / "runs.parquet")
    store.write_runs(tmp_path, read_study(write_study(tmp_path, [cell(*c) for c in CELLS])).cells)
    assert contents(tmp_path / "runs.parquet") == contents(tmp_path / "runs.csv") == CELLS


def test_a_studys_runs_pool_their_seeds_and_give_what_the_search_spent(tmp_path):
    spent = {"seconds": 5.0, "search_seconds": 1.0, "made": 90, "evaluations": 100}
    cells = [cell("x", "a", [7 + seed], grid={"seed": seed}, **spent) for seed in range(2)]
    store.write_runs(tmp_path, read_study(write_study(tmp_path, cells)).cells)
    (pooled,) = study_from_table(tmp_path / "runs.csv").cells
    assert (pooled.costs, pooled.seconds, pooled.evaluations) == ([7, 8], 2, 90)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("instance,method,run,costs\na,b,0,1", "no column named cost. Is it 'costs'"),
        (HEAD, "no rows"),
        (HEAD + "a,b,0,1\na,b,0,2", "line 3: run 0 of 'b' on 'a' appears twice"),
        (HEAD + "a,b,0,", "line 2: the cost is empty"),
        (HEAD + "a,b,0,inf", "cost must be a number"),
        (HEAD + 'a,b,0,"1,250"', "decimals or thousands"),
        (HEAD + "a,b,0,1,5", "more values than the header"),
        (HEAD + ",b,0,1", "the instance is empty"),
        (FRAME.assign(cost=None), "Row 1 of the table: the cost is empty"),
        (COLUMNS | {"run": [0]}, "lists of one length"),
        (3, "cannot use 3"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(table, message, saved):
    with pytest.raises(InputError, match=message):
        study_from_table(saved(table) if isinstance(table, str) else table)


def test_a_cost_below_the_best_known_warns_unless_the_run_is_unicost():
    row = {"instance": "scp41", "method": "a", "run": 0, "cost": 40}
    with pytest.warns(InputWarning, match="below the best known, 429"):
        study_from_table([row])
    assert study_from_table([row | {"unicost": True}]).cells[0].unicost


def test_names_that_look_alike_warn(saved):
    with pytest.warns(InputWarning, match="both 'pso' and 'PSO'"):
        assert len(contents(saved(HEAD + "a,pso,0,1\na,PSO,1,2"))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"seconds": 2.0, "evaluations": [100, 100, 300, 300] * 2}])
def test_the_report_shows_what_the_table_holds_and_no_more(more, tmp_path):
    with pytest.raises(InputError, match="needs a folder"):
        jaxsbo.write_report(FRAME)
    page = jaxsbo.write_report(FRAME.assign(**more), out=tmp_path).read_text(encoding="utf-8")
    assert [row["mean_rank"] for row in read_table(tmp_path, "ranks")] == ["1.0", "2.0"]
    assert read_table(tmp_path, "costs")[0]["hits"] == "1"
    kinds = {path.stem.split("-")[0] for path in (tmp_path / "figures").iterdir()}
    assert kinds == {"ranks", "gap", "box"} | ({"seconds"} if more else set())
    assert ("budgets differ" in page) == (tmp_path / "tables/times.csv").exists() == bool(more)
    assert ">nan" not in page and ": nan" not in page
