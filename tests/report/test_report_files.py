"""What `jaxsbo report` writes, and that a browser and LaTeX accept it."""

import re
import shutil
import subprocess
import sys
from urllib.parse import unquote
from xml.etree import ElementTree

import matplotlib
import pytest
from report.report_browser import browser
from report.report_folders import cell, read_table, write_study

import jaxsbo
from jaxsbo.cli import run

pytestmark = pytest.mark.slow

INSTANCE = r"<b>a_b & 名 \input{x} and a name so long that it has to wrap"
METHODS = ["=1+1", "<script>alert(1)</script>", "_$x^{2$ 5% #1"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    cells = [cell("scp41", "sboa", [433, 435], grid={"rule": r}) for r in ("elitist", "static")]
    cells += [cell(INSTANCE, method, [n + 0.5, n + 1.5]) for n, method in enumerate(METHODS)]
    cells.append(cell("scp42", "sboa", None))
    folder = write_study(tmp_path_factory.mktemp("study"), cells)
    with matplotlib.rc_context({"text.usetex": True}):
        assert run(["report", str(folder)]) == 0
        assert matplotlib.rcParams["text.usetex"]
    return folder / "report"


@pytest.fixture(scope="module")
def page(report):
    return (report / "report.html").read_text(encoding="utf-8")


def test_every_table_comes_as_csv_and_latex(report):
    names = ["budgets", "choices", "costs", "paper", "summary", "tests", "times"]
    found = sorted(path.name for path in (report / "tables").iterdir())
    assert found == [f"{name}.{kind}" for name in names for kind in ("csv", "tex")]
    assert [row["mean"] for row in read_table(report, "costs")][1:3] == ["434.0", "1.0"]


def test_every_figure_of_the_page_comes_as_pdf(report, page):
    files = {path.name: path.read_bytes() for path in (report / "figures").iterdir()}
    assert sorted(re.findall(r"<code>figures/(.*?)</code>", page)) == sorted(files)
    kinds = {name.split("-")[0].removesuffix(".pdf") for name in files}
    assert kinds == {
        "convergence",
        "time",
        "box",
        "diversity",
        "grid",
        "gap",
        "seconds",
        "transfers",
    }
    assert all(pdf.startswith(b"%PDF") for pdf in files.values())


def test_the_page_needs_no_other_file(page):
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert addresses and all(address.startswith(("data:", "#")) for address in addresses)


def test_an_unfinished_study_says_so(page):
    assert "covers 5 of its 6 cells" in page


def test_names_stay_text(report, page):
    assert "<script" not in page and "<b>a_b" not in page
    assert [row["method"] for row in read_table(report, "costs")][2:] == ["'=1+1", *METHODS[1:]]
    assert {row["instance"] for row in read_table(report, "costs")} == {"scp41", INSTANCE}
    assert r"\input{x}" not in "".join(p.read_text("utf-8") for p in report.rglob("*.tex"))
    drawn = set()
    for svg in re.findall(r'src="data:image/svg\+xml,([^"]*)"', page):
        drawn.update(ElementTree.fromstring(unquote(svg)).itertext())
    assert drawn >= set(METHODS)


def test_a_browser_finds_no_errors(report, tmp_path):
    inspect = """return {
        drawn: [...document.images].map(image => image.naturalWidth > 0),
        dead: [...document.links].filter(link => !document.querySelector(link.hash)).length,
        overflow: document.documentElement.scrollWidth > innerWidth,
        cells: [...document.querySelectorAll("#costs td")].map(cell => cell.textContent),
    }"""
    broken = tmp_path / "broken.html"
    broken.write_text('<img src="missing.png">')
    with browser(tmp_path / "profile") as visit:
        seen, errors = visit(report / "report.html", inspect)
        assert visit(broken, inspect)[1], "the browser's log must show an error where there is one"
    assert errors == []
    assert seen["drawn"] == [True] * len(list((report / "figures").iterdir()))
    assert (seen["dead"], seen["overflow"]) == (0, False)
    assert {INSTANCE, *METHODS} <= set(seen["cells"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(report, tmp_path):
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "-output-directory"]
    done = subprocess.run([*command, tmp_path, "report.tex"], cwd=report, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]


def test_a_study_settled_without_a_search_has_a_report(tmp_path):
    folder = write_study(tmp_path / "study", [cell("tiny", "hybrid", [0], curves=([], []))])
    page = jaxsbo.write_report(folder, tmp_path / "elsewhere")
    assert page == tmp_path / "elsewhere" / "report.html"
    assert read_table(page.parent, "times")[0]["iterations"] == "0"
    assert not list(page.parent.glob("figures/diversity*"))


def test_bad_folders_get_one_message(tmp_path, capsys):
    empty = write_study(tmp_path / "empty", [cell("a", "pso", None)])
    whole = write_study(tmp_path / "whole", [cell("a", "pso", [1])])
    damaged = write_study(tmp_path / "damaged", [cell("a", "pso", [1])])
    next(damaged.glob("cells/*.npz")).write_bytes(b"PK")
    for arguments, cause in (
        ([tmp_path / "none"], "no such folder"),
        ([empty], "no finished cell"),
        ([whole, "--out", whole / "study.json"], "cannot go in"),
        ([damaged], "are damaged"),
    ):
        assert run(["report", *map(str, arguments)]) == 2
        assert cause in capsys.readouterr().err


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(jaxsbo.InputError, match="need jinja2"):
        jaxsbo.write_report(tmp_path)
