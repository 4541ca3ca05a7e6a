"""Each table must compile alone, and fit the text of a portrait A4 article."""

import shutil
import subprocess

import pytest
from report.report_folders import cell, tables

from jaxsbo.report.latex import latex_text, parts
from jaxsbo.report.table import Column, Table
from jaxsbo.report.writer import table_latex

NAMES = ["W" * 45, r"«a_b» & 名名名名 \input{x} ą and a name that has to wrap", "[1] *x"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture(scope="module")
def every_table(tmp_path_factory):
    """With the widest of what studies hold: grids, long names, and very large or tiny costs."""
    grids = [{"iterations": n, "rule": r} for n in (500, 600) for r in ("elitist", "complement")]
    cells = [
        cell(name, "sboa", [433 + 9 * n + run for run in range(9)], grid=grid, unicost=unicost)
        for name, unicost in (("scp41", False), ("scpcyc07", True))
        for n, grid in enumerate(grids)
    ]
    cells += [
        cell(name, method, [scale * (n + 1), scale * (n + 2)], bound=scale, seconds=12345.0)
        for name, scale in zip(NAMES, (27258300123, 1.23456789e-7, 1), strict=True)
        for n, method in enumerate(NAMES)
    ]
    found = tables(tmp_path_factory.mktemp("study"), *cells)
    assert len(found) == 11
    return found.values()


def compiled(folder, text, size):
    """The log of an article that holds nothing else. Only a second pass knows the widths."""
    folder.mkdir()
    (folder / "table.tex").write_text(text, encoding="utf-8")
    (folder / "article.tex").write_text(
        rf"\documentclass[a4paper,{size}]{{article}}\usepackage{{booktabs,longtable}}"
        r"\begin{document}\input{table}\end{document}"
    )
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "article.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    return done.stdout.decode(errors="replace")


@pytest.mark.slow
@needs_latex
def test_each_table_fits_an_article_alone(every_table, tmp_path):
    for table in every_table:
        assert "Overfull" not in compiled(tmp_path / table.name, table_latex(table), "10pt")


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize("size", ["11pt", "12pt"])
def test_the_tables_fit_larger_type(every_table, tmp_path, size):
    log = compiled(tmp_path / "all", "".join(map(table_latex, every_table)), size)
    assert "Overfull" not in log and "undefined" not in log


@pytest.mark.slow
@needs_latex
def test_a_table_that_is_too_wide_would_be_noticed(every_table, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxsbo.report.latex.LINE", 60)
    costs = next(table for table in every_table if table.name == "costs")
    assert "Overfull" in compiled(tmp_path / "wide", table_latex(costs), "10pt")


def test_no_two_columns_share_a_title(every_table):
    for table in every_table:
        assert len({column.title for column in table.columns}) == len(table.columns), table.name


def test_parts_lose_nothing_and_each_names_its_rows(every_table):
    for table in every_table:
        columns = table.printed_columns()
        names = [column for column in columns if column.style == "name"]
        printed = {}
        for part in parts(table):
            assert part.columns[: len(names)] == names
            assert [column.key for column in part.columns[len(names) :]] != ["runs"]
            for column, entries in zip(part.columns, zip(*part.rows, strict=True), strict=True):
                printed[column] = ["".join(lines).replace(" ", "") for _, lines in entries]
        for column, entries in zip(columns, zip(*table.printed(), strict=True), strict=True):
            assert printed[column] == [entry.text.replace(" ", "") for entry in entries]


def test_a_wide_table_is_cut_between_its_topics():
    columns = [Column(f"{topic}{n}", "x", "d", topic) for n in range(4) for topic in "ab"]
    table = Table("t", "T", "", columns, [{column.key: 10**9 for column in columns}])
    assert [(part.topic, len(part.columns)) for part in parts(table)] == [("a", 4), ("b", 4)]


def test_a_name_wraps_between_its_settings():
    columns = [Column("name", "Name", "name"), Column("n", "n", "d")]
    row = {"name": "sboa transfer=V3 rule=complement", "n": 10**50}
    (part,) = parts(Table("t", "T", "", columns, [row]))
    assert part.rows[0][0][1] == ["sboa transfer=V3", "rule=complement"]


def test_latex_specials_become_text():
    assert latex_text(r"\input{a_b}") == r"\textbackslash{}input\{a\_b\}"
    assert latex_text("[5%--$&#]") == r"{[}5\%-{}-\$\&\#{]}"
