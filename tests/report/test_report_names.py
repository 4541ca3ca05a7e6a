"""Names stay text in every CSV file that a study or its report writes."""

import csv
import io

import pytest
from report.report_folders import cell, tables

from jaxsbo.study import read_study, store


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n=1+1", "=1+1", " @SUM(1)", '",=1+1', "\t-1"])
def test_no_name_starts_a_row_or_a_formula(name, tmp_path):
    cells = [cell(name, method, [3, 4], group=name, transfer=name) for method in (name, "b")]
    texts = [table.csv() for table in tables(tmp_path, *cells).values()]
    store.write_runs(tmp_path, read_study(tmp_path).cells)
    texts.append((tmp_path / "runs.csv").read_bytes().decode())
    for text in texts:
        head, *rows = csv.reader(io.StringIO(text, newline=""))
        assert rows and {len(row) for row in rows} == {len(head)}
        assert not [x for row in rows for x in row if x.lstrip().startswith(("=", "@", "-1"))]
    assert [row[0].lstrip("'") for row in rows] == [name] * 4
