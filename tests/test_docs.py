"""The manual's examples run, and its links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from jaxsbo.cli import jaxsbo as commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_PAGES = [ROOT / "docs" / "planning.md", ROOT / "docs" / "research.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def command_lines(page):
    """The arguments of each `jaxsbo` command on a page."""
    text = "".join(blocks(page, r"\w*")).replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in re.findall(r"^jaxsbo (\w.*)", text, re.M)]


def output_of(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_python(page, folder):
    (folder / "examples.py").write_text("\n".join(blocks(page, "python")))
    return output_of(folder, "examples.py")


def follow(page, folder):
    """Do all that a page says, and see each line of output that it shows."""
    printed = run_python(page, folder)
    printed += "".join(output_of(folder, "-m", "jaxsbo", *line) for line in command_lines(page))
    for line in "".join(blocks(page, "text")).splitlines():
        # The sites that follow a frontier's "optimal" are those of any of several best plans.
        assert line.partition(" optimal ")[0] in printed, printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page not in FIRST_PAGES],
    ids=lambda page: page.name,
)
def test_the_python_examples_run(page, tmp_path):
    run_python(page, tmp_path)


@pytest.mark.slow
def test_a_planner_gets_from_a_map_file_to_an_answer(tmp_path):
    shutil.copy(ROOT / "docs" / "villages.geojson", tmp_path)
    follow(FIRST_PAGES[0], tmp_path)
    answer = json.loads((tmp_path / "clinics.geojson").read_text())
    sites = {site["properties"]["set"]: site for site in answer["features"]}
    assert len(sites) == 6 and sites["Oakbridge"]["properties"]["required"]
    assert sites["Oakbridge"]["geometry"]["coordinates"] == [4.8163, 51.978]
    assert len((tmp_path / "frontier.csv").read_text().splitlines()) == 6
    for picture in ("frontier.png", "map.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_researcher_gets_from_a_new_method_to_a_report(tmp_path):
    follow(FIRST_PAGES[1], tmp_path)
    assert "drift" in (tmp_path / "results" / "report" / "report.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_exist(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.S | re.M)
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / link).exists(), link
    for name, *words in command_lines(page):
        options = commands.get_command(None, name).params
        flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, words


def test_the_reference_has_every_command():
    listed = ", ".join(commands.list_commands(None))
    assert f":commands: {listed}\n" in (ROOT / "docs" / "commands.md").read_text()
