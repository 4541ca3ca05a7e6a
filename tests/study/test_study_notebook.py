"""The Colab notebook, executed from top to bottom at small sizes."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from jaxsbo.engine.watch import has_viewer
from jaxsbo.study import read_study

NOTEBOOK = Path(__file__).parents[2] / "experiments/colab.ipynb"
SMALL = """
INSTANCE, RUNS, ITERATIONS = "random-20x60", 2, 6
STUDY_INSTANCES, EVALUATIONS = [INSTANCE], 130
"""


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    assert cells and not any(cell.get("outputs") for cell in cells)


@pytest.mark.parametrize("place", ["checkout", "colab", "elsewhere"])
def test_run_all_finds_jaxsbo_without_a_source(place, tmp_path, monkeypatch):
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    tagged = [cell for cell in cells if cell["metadata"].get("tags")]
    code, commands = "\n".join("".join(cell["source"]) for cell in tagged), []
    monkeypatch.chdir(NOTEBOOK.parent if place == "checkout" else tmp_path)
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [])
    done = SimpleNamespace(returncode=0)
    monkeypatch.setattr("subprocess.run", lambda command, **_: commands.append(command) or done)
    if place == "colab":
        files = SimpleNamespace(upload=lambda: {"jaxsbo (1).zip": b""})
        monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace(files=files))
    if place == "elsewhere":
        with pytest.raises(ValueError, match="Set SOURCE"):
            exec(code, {})
        return
    exec(code, {})
    source = NOTEBOOK.parents[1] if place == "checkout" else tmp_path / "jaxsbo (1).zip"
    assert [command[-1] for command in commands] == [f"jaxsbo[plot] @ {source.resolve().as_uri()}"]


def test_a_program_that_only_imports_the_kernel_is_no_notebook(capsys):
    pytest.importorskip("ipykernel")
    pytest.importorskip("IPython")
    assert not has_viewer()


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    (sizes,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    sizes.source += f"{SMALL}STUDY_FOLDER = {str(tmp_path / 'jaxsbo-study')!r}"
    has_bar = "from jaxsbo.engine.watch import has_viewer\nassert has_viewer()"
    notebook.cells.append(nbformat.v4.new_code_cell(has_bar))
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=str(NOTEBOOK.parent))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert "CPU: " in "".join(output.get("text", "") for output in outputs)
    study = read_study(tmp_path / "jaxsbo-study")
    assert study.complete and [cell.method for cell in study.cells[:3]] == ["mine", "mine", "sboa"]
    assert {cell.evaluations for cell in study.cells} == {130}
    page = (study.folder / "report/report.html").read_text(encoding="utf-8")
    assert "Best cost by evaluations" in page and "budgets differ" not in page
