"""The script under experiments/ that compares a study with the paper."""

from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner
from report.report_folders import cell, write_study

pytestmark = pytest.mark.slow

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)

    def run(name, *arguments):
        return CliRunner().invoke(import_module(name).main, list(map(str, arguments)))

    return run


def test_the_paper_tables_count_means_and_judge_claims(tmp_path, script):
    """On scp61 the paper has SBOA and PSO ahead of GWO, and level with each other."""
    costs = {"sboa": [141, 142], "pso": [150, 151], "gwo": [143, 144]}
    write_study(tmp_path, [cell("scp61", method, own * 10) for method, own in costs.items()])
    text = script("paper_tables", tmp_path).stdout
    assert "| Weighted | 1 of 1 | 0 of 1 | 1 of 1 | 2 of 3 |" in text
    assert "| scp61 | 138 | 141.50 | 141.94 | **150.50** | 141.84 | 143.50 | 142.97 |" in text
    assert "1 of the paper's 2 significant differences hold" in text
    assert "| scp61 | SBOA < GWO | yes |" in text
    assert "| scp61 | PSO < GWO | no, reversed |" in text
    assert "Of the 1 pairs that do not differ in the paper, 1 differ" in text


def test_the_paper_tables_refuse_another_study(tmp_path, script):
    done = script("paper_tables", write_study(tmp_path, [cell("mine", "sboa", [1])]))
    assert done.exit_code == 1 and "No finished cell" in done.stderr
