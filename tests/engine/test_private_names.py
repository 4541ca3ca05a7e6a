"""Other libraries' private names are those that the manual lists, and we can do without them."""

import re
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsbo
from jaxsbo.engine import native, programs

PACKAGE = Path(jaxsbo.__file__).parent
LIBRARY = r"\b(?:jax|jaxlib|jnp|lax|np|numpy|scipy|optax|highspy|pa|pyarrow|matplotlib)"
PRIVATE = re.compile(
    rf"{LIBRARY}(?:\.\w+)*(?:\.| import (?:\w+, )*)_(?!_)[\w.]+|\bxla_(?:cpu|gpu|disable|client)\w*"
)


def test_the_manual_lists_every_private_name():
    sources = PACKAGE.rglob("*.py")
    found = {name for path in sources for name in PRIVATE.findall(path.read_text("utf-8"))}
    manual = (Path(__file__).parents[2] / "docs/versions.md").read_text("utf-8")
    assert "jax._src.xla_bridge" in found
    assert [name for name in sorted(found) if name not in manual] == []


@pytest.mark.slow
def test_the_covers_are_the_same_if_xla_ignores_our_attributes(monkeypatch):
    def covers():
        programs._program.cache_clear()
        jax.clear_caches()
        return jaxsbo.solve(jaxsbo.load("random-20x60"), "gwo", runs=2, iterations=5)

    usual, ignored = covers(), []
    monkeypatch.setattr(programs, "cache_folder", lambda: None)
    monkeypatch.setattr(native, "set_xla_metadata", lambda x, **marks: ignored.append(marks) or x)
    plain = covers()
    programs._program.cache_clear()
    jax.clear_caches()
    assert ignored and plain.run_covers == usual.run_covers
    np.testing.assert_array_equal(plain.histories, usual.histories)
