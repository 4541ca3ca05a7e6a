"""A folder of format 1, as release 0.1.0 left it: one cell finished, one begun, one waiting.

Users have such folders. If a change breaks these tests, mend the change, not the folder.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxsbo
from jaxsbo import InputError
from jaxsbo.study import read_study
from jaxsbo.study.progress import Progress

SAMPLE = Path(__file__).parent / "format1"
COVER = [1, 2, 3, 4, 6, 8, 9, 10, 11, 14, 17, 19, 24, 25, 48]


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(SAMPLE / "stored", tmp_path / "stored"))


def test_format_1_is_read():
    study = read_study(SAMPLE / "stored")
    (cell,) = study.cells
    assert [planned.grid for planned in study.planned] == [{"seed": n} for n in range(3)]
    assert (cell.title, cell.costs, cell.covers()) == ("crews pso seed=0", [400] * 2, [COVER] * 2)
    assert cell.histories()[1].tolist() == [1560, 659, 415] + [400] * 10
    assert cell.diversities()[0][0] == pytest.approx(23 / 60)
    assert cell.run_seconds == pytest.approx([0.900645] * 2)
    assert cell.search_seconds is None
    assert study.environments[0]["jaxsbo"] == "0.1.0" and not study.complete


@pytest.mark.filterwarnings("ignore:.*another version of jaxsbo")
@pytest.mark.slow
def test_format_1_goes_on_from_its_saved_state(stored, monkeypatch):
    shares = []
    monkeypatch.setattr(Progress, "advance", lambda _, cell, done: shares.append((cell.id, done)))
    finished = {path: path.read_bytes() for path in stored.glob("cells/*")}
    old, resumed, new = jaxsbo.run_study(SAMPLE / "plan.toml", stored).cells
    assert old.search_seconds is resumed.search_seconds is None and new.search_seconds > 0
    with (stored / "runs.csv").open() as file:
        assert [bool(row["search_seconds"]) for row in csv.DictReader(file)] == [0] * 4 + [1] * 2
    assert json.loads((stored / "study.json").read_text())["format"] == 1
    assert all(path.read_bytes() == content for path, content in finished.items())
    # The state was saved after 8 of 12 iterations, when the runs had covers of 395 and 400.
    assert min(done for id, done in shares if id == resumed.id and done) > 8 / 12
    assert [(len(run), run[8]) for run in resumed.histories()] == [(13, 395), (13, 400)]
    problem = jaxsbo.load(SAMPLE / "crews.txt")
    for cover, cost, most in zip(resumed.covers(), resumed.costs, (395, 400), strict=True):
        sets = problem.positions(cover)
        assert problem.cost_of(sets) == cost <= most and not len(problem.uncovered(sets))


def test_keys_that_a_later_release_adds_are_passed_over(stored):
    manifest = json.loads((stored / "study.json").read_text())
    manifest["cells"][0]["colour"] = manifest["colour"] = "grey"
    (stored / "study.json").write_text(json.dumps(manifest))
    assert read_study(stored).cells[0].costs == [400, 400]


def test_a_later_format_is_refused_and_left_alone(stored):
    (stored / "study.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        jaxsbo.run_study(SAMPLE / "plan.toml", stored)
    assert (stored / "study.json").read_text() == '{"format": 2}'


@pytest.mark.filterwarnings("ignore:.*another version of jaxsbo")
def test_a_later_state_is_refused_and_left_alone(stored):
    (state,) = stored.glob("states/*.npz")
    with np.load(state) as saved:
        arrays = {**saved, "version": 99}
    np.savez(state, **arrays)
    with pytest.raises(InputError, match="newer jaxsbo"):
        jaxsbo.run_study(SAMPLE / "plan.toml", stored)
    assert state.exists()
