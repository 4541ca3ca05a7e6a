"""A result's counts, prices and statistics, and what its files and its printing keep."""

import csv
import io
import json
import os
import pickle
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from jaxsbo import InputError, Problem, solve
from jaxsbo.answers.result import SubsolverStatistics
from jaxsbo.answers.solutions import read_claims, read_solution
from jaxsbo.cli import run

VERSION_2 = Path(__file__).parent / "version2"


def all_chosen(names):
    return solve(Problem.from_sets({name: [f"e{at}"] for at, name in enumerate(names)}))


def test_repeats_become_counts():
    result = replace(all_chosen("ab"), selected=["a", "a", "a", "b"])
    assert (result.selected, result.counts) == (["a", "b"], {"a": 3, "b": 1})
    assert replace(result, seconds=1).counts == {"a": 3, "b": 1}
    assert "2 of 2, used 4 times: a (x3), b" in str(result) and "a (x3)" in result._repr_html_()
    assert (result.to_dict()["counts"], result.to_dict()["format_version"]) == (result.counts, 3)


@pytest.mark.parametrize(
    ("name", "labels"),
    [("a.json", ["a", ("x", 1)]), ("a.json", [1, "1"]), ("a.csv", ["=a", "b"])],
)
def test_counts_are_saved(tmp_path, name, labels):
    uses = [labels[0]] * 2 + [labels[1]] * 3
    replace(all_chosen(labels), selected=uses).save(tmp_path / name)
    assert read_solution(tmp_path / name) == uses


def test_prices_are_worked_out_once_and_survive_pickling():
    result = replace(all_chosen("ab"), _work_out_prices=partial(list, [1, 0.5]))
    assert pickle.loads(pickle.dumps(result)).prices == {"e0": 1.0, "e1": 0.5}
    assert result.prices is result.prices
    with pytest.raises(InputError, match="has no prices"):
        _ = replace(result, _work_out_prices=None).prices


def test_statistics_are_in_the_json():
    result = replace(all_chosen("a"), statistics={"walk": SubsolverStatistics(2, 10, 0.5, 1, 0)})
    walk = {"steps": 2, "work": 10, "seconds": 0.5, "better_answers": 1, "better_bounds": 0}
    assert json.loads(json.dumps(result.to_dict()))["statistics"] == {"walk": walk}


@pytest.mark.parametrize("name", ["budget.json", "budget.csv"])
def test_answers_of_version_2_open(name, capsys):
    team, answer = str(VERSION_2 / "team.csv"), str(VERSION_2 / name)
    assert (read_solution(answer), read_claims(answer).goal) == (["=cy", "di"], {"budget": 2.5})
    assert run(["check", team, answer, "--weight-column", "weight"]) == 0
    assert "Meets budget=2.5: 2 sets, cost 2.5, covered 5." in capsys.readouterr().out


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
@pytest.mark.parametrize("goal", [{"budget": 0}, {"max_sets": 0}, {"coverage": 0}])
def test_an_empty_answer_keeps_its_goal(tmp_path, name, goal):
    solve(all_chosen("ab").problem, **goal).save(tmp_path / name)
    assert (read_solution(tmp_path / name), read_claims(tmp_path / name).goal) == ([], goal)


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n=1+1", "\n=1+1", " =1+1", "＝1+1", "\r=1", "\t@a"])
def test_a_name_stays_one_cell_of_text(tmp_path, name):
    result = all_chosen([name, "b"])
    result.save(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="", encoding="utf-8-sig") as file:
        _, *rows = csv.reader(file)
    assert len(rows) == 2 and rows[0][0] == ("" if name[0] == "a" else "'") + name
    assert read_solution(tmp_path / "a.csv") == [name, "b"]


def test_printing_survives_a_terminal_that_lacks_a_letter(saved, monkeypatch):
    shown = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown, "cp1252", write_through=True))
    print(all_chosen(["Łódź"]))
    problem = str(saved('{"Łódź": ["Łąka"], "b": [1]}'))
    assert (run(["solve", problem]), run(["check", problem, str(saved("b", "b"))])) == (0, 3)
    text = shown.getvalue().decode("cp1252")
    assert text.count(r"\u0141ód\u017a") == 2 and r"\u0141\u0105ka" in text


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_failed_output_is_named_and_the_answer_printed(tmp_path, capsys):
    (tmp_path / "full.json").symlink_to("/dev/full")
    assert run(["solve", "consultants", "--output", str(tmp_path / "full.json")]) == 2
    out, err = capsys.readouterr()
    assert "Anne" in out and "No space" in err and "full.json" in err


@pytest.mark.parametrize("bound_by", ["highs", "bound"])
def test_a_bound_says_when_it_rests_on_highs(bound_by):
    result = replace(all_chosen("a"), bound_by=bound_by)
    assert result.to_dict()["bound_by"] == bound_by
    assert ("by HiGHS, to its tolerances" in str(result)) == (bound_by == "highs")
