import json
import os
import re
import signal
import subprocess
import sys

import pytest

from jaxsbo import solver
from jaxsbo.cli import run
from jaxsbo.cli.solve import command as solve_command

COMMAND = [sys.executable, "-m", "jaxsbo", "solve"]


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sets = {"A": [1, 2, 3], "B": [4, 5, 6], "C": [1, 2, 4, 5], "D": [3], "E": [6]}
    (tmp_path / "t.json").write_text(json.dumps(sets))
    return lambda line: (run(["solve", *line.split()]), *capsys.readouterr())


@pytest.mark.slow
def test_json_is_one_object_and_a_pipe_gets_no_bar(solve):
    code, out, err = solve("t.json --json --method sboa --runs 4 --iterations 9")
    assert (code, err) == (0, "")
    assert {"cost", "selected", "run_costs", "lower_bound", "status", "seconds"} <= set(
        json.loads(out)
    )


def test_constraints_have_flags(solve):
    assert json.loads(solve("t.json --json --require D --require E")[1])["selected"] == list("CDE")
    answer = json.loads(solve("t.json --json --forbid A --forbid D --skip-uncoverable")[1])
    assert answer["skipped"] == [3]


@pytest.mark.slow
@pytest.mark.parametrize("file", ["cover.json", "cover.csv"])
def test_an_answer_can_be_checked_and_started_from(solve, file):
    assert solve(f"t.json --output {file}")[0] == run(["check", "t.json", file]) == 0
    out = solve(f"t.json --start {file} --method sboa --time-limit 0 --json")[1]
    assert json.loads(out.splitlines()[-1])["selected"] == ["A", "B"]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("t.json --forbid A --forbid D", 3, "element 3"),
        ("t.json --method sbao", 2, "Did you mean 'sboa'"),
        ("t.json --time-limt 3", 2, "--time-limit"),
        ("t.json --output nowhere/a.json", 2, "nowhere"),
        ("scpnrg", 2, "scpnrg"),
        ("t.json --output ./t.json", 2, "would replace your data"),
        ("consultants --cost-file t.json --output t.json", 2, "would replace your data"),
        ("t.json --gap 5", 2, "share from 0 to 1"),
        ("t.json --threads 0", 2, "threads must be"),
    ],
)
def test_errors_are_one_message_and_an_exit_code(solve, line, code, message):
    outcome = solve(line)
    assert outcome[:2] == (code, "") and message in outcome[2]


@pytest.mark.slow
def test_a_tiny_problem_never_imports_jax():
    script = (
        "import sys, jaxsbo; jaxsbo.solve(jaxsbo.load('consultants')); print('jax' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    "options", ["--time-limit 300", "--method sboa --runs 2 --iterations 9999999"]
)
def test_a_terminal_gets_a_bar_and_ctrl_c_the_best_cover_so_far(options):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [*COMMAND, "cyc6", "--json", *options.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"best " not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.stdout.read())
    os.close(ours)
    assert (process.returncode, answer["stop_reason"]) == (130, "interrupt")
    assert answer["cost"] == len(answer["selected"]) >= 60


def test_the_help_lists_each_flag_once_under_what_it_is_for(solve):
    text = solve("--help")[1]
    landmarks = "to find:", "--budget", "to stop:", "--time-limit", "to search:", "--seed"
    places = [text.index(f" {word}") for word in (*landmarks, "read SOURCE:", "--radius")]
    assert places == sorted(places)
    assert len(re.findall(r"^  -", text, re.M)) == len(solve_command.params) - 1  # SOURCE


def test_a_gap_stops_the_solve_early(solve):
    answer = json.loads(solve("random-30x60 --gap 0.5 --json")[1])
    assert answer["stop_reason"] == "gap" and 0 < answer["gap"] <= 0.5


def test_the_log_and_the_bar_keep_out_of_the_answer(solve):
    _, out, err = solve("t.json --verbose --no-progress --json")
    assert json.loads(out)["cost"] == 2 and "answer by greedy" in err and "%|" not in err
    _, out, err = solve("t.json --progress --json")
    assert json.loads(out)["cost"] == 2 and "%|" in err and "answer by" not in err


def test_threads_limit_the_cores(solve, monkeypatch):
    limits, limited_cores = [], solver.limited_cores
    monkeypatch.setattr(solver, "limited_cores", lambda n: limits.append(n) or limited_cores(n))
    assert solve("t.json --threads 1")[0] == 0 and limits == [1]


def test_a_start_loses_its_forbidden_and_vanished_sets_with_a_warning(solve, saved):
    saved("A\nB\ngone\n", "old.txt")
    code, out, err = solve("t.json --start old.txt --forbid A --json")
    assert (code, json.loads(out)["cost"]) == (0, 3) and "'A'" in err and "'gone'" in err
