"""A user's move rule in a plan: how it is found, checked and told from an edited one."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsbo
from jaxsbo import InputError
from jaxsbo.study.plan import read_plan
from jaxsbo.study.tasks import list_tasks

RULE = """
import jax

SPREAD = 0.5

def noise(key, shape):
    return jax.random.normal(key, shape)

def drift(key, birds, best, costs, progress):
    return best + SPREAD * noise(key, birds.shape)
"""


def drift(key, birds, best, costs, progress, spread=0.5):
    return best + spread * jax.random.normal(key, birds.shape)


def cells(*methods):
    plan = read_plan({"instances": "consultants", "methods": list(methods)})
    return [task.cell for task in list_tasks(plan)]


@pytest.fixture
def rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rules.py").write_text(RULE)
    return tmp_path / "rules.py"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("import jax", "import jax  # a comment\n\ndef other(): ...\n", True),
        ("SPREAD = 0.5", "SPREAD = 0.6", False),
        ("random.normal", "random.uniform", False),
        ("best +", "best -", False),
    ],
)
def test_a_rule_has_changed_when_what_it_computes_has(rules, old, new, same):
    (before,) = cells("rules.py:drift")
    rules.write_text(RULE.replace(old, new))
    assert (cells("rules.py:drift")[0].id == before.id) == same


def test_arguments_and_tables_are_part_of_a_rule():
    def weighted(table):
        return lambda key, birds, *_: birds * jax.numpy.asarray(table)[birds.astype(int)]

    ones = np.ones(5000, np.float32)
    found = cells(
        {"a": partial(drift, spread=1), "b": partial(drift, spread=2)},
        {"c": weighted(ones), "d": weighted(np.where(np.arange(5000) == 2500, 2, ones))},
    )
    assert [cell.method for cell in found] == ["a", "b", "c", "d"]
    assert len({cell.method_hash for cell in found}) == 4


def test_a_module_is_looked_for_beside_the_plan(tmp_path):
    (tmp_path / "rules_beside_a_plan.py").write_text(RULE)
    plan = tmp_path / "plan.toml"
    plan.write_text('instances = "consultants"\nmethods = ["rules_beside_a_plan:drift"]')
    assert [task.cell.method for task in list_tasks(read_plan(plan))] == ["drift"]


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        (["rules.py:drif"], "no function 'drif'. Did you mean 'drift'"),
        (["absent.py:drift"], "absent.py, which does not exist"),
        (["absent_module:drift"], "Cannot import 'absent_module'"),
        (["rules.py:noise"], r"'noise' fails when JAX calls it as move\(key"),
        ([lambda key, birds, best, *_: best], r"shaped like birds, \(10, 6\), not \(6,\)"),
        ([lambda key, birds, *_: np.tanh(birds)], "TracerArrayConversionError"),
        ([drift, "rules.py:drift"], "Two methods would be called 'drift'"),
        ([{"PSO": drift}], "Two methods would be called 'PSO'"),
    ],
)
def test_a_wrong_rule_is_refused_before_any_work(rules, methods, message):
    with pytest.raises(InputError, match=message):
        cells(*methods)


@pytest.mark.slow
def test_a_rule_takes_part_like_any_method_and_its_edit_is_refused(rules):
    settings = {"runs": 2, "iterations": 6, "population": 4}
    plan = {"instances": "random-20x60", "methods": "rules.py:drift", **settings}
    Path("plan.toml").write_text("\n".join(f"{key} = {value!r}" for key, value in plan.items()))
    command = [sys.executable, "-m", "jaxsbo", "study", "plan.toml", "--out", "out"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    (cell,) = jaxsbo.run_study(plan, "out").cells  # This process must see the same rule in it.
    direct = jaxsbo.solve(jaxsbo.load("random-20x60"), method=drift, **settings)
    assert (cell.method, cell.covers()) == ("drift", direct.run_covers)
    rules.write_text(RULE.replace("0.5", "0.7"))
    with pytest.raises(InputError, match="the code of 'drift' has changed"):
        jaxsbo.run_study(plan, "out", extend=True)
