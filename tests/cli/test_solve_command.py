import json
import os
import re
import signal
import subprocess
import sys

import pytest

from jaxsbo.cli import run
from jaxsbo.cli.solve import command as solve_command

COMMAND = [sys.executable, "-m", "jaxsbo", "solve"]


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sets = {"A": [1, 2, 3], "B": [4, 5, 6], "C": [1, 2, 4, 5], "D": [3], "E": [6]}
    (tmp_path / "t.json").write_text(json.dumps(sets))
    return lambda line: (run(["solve", *line.split()]), *capsys.readouterr())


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
