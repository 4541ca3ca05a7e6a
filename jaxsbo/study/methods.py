"""Finds a plan's methods, and tells one version of a user's move rule from another."""

import hashlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from jaxsbo.errors import InputError, suggest
from jaxsbo.options import METHODS, Options
from jaxsbo.study.plan import Entry

Move = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Method:
    """`option` is what `solve` takes as its method."""

    name: str
    option: str | Move
    _hashes: dict[tuple[int, int], str] = field(default_factory=dict)

    def code_hash(self, birds: int, sets: int) -> str | None:
        """A hash of the program that a move rule compiles to; None for a built-in method.

        Unlike the source text, the program holds the helpers, globals and closures that the rule
        uses, and none of its comments. Tracing it also shows early that the rule works.
        """
        if isinstance(self.option, str):
            return None
        if (birds, sets) not in self._hashes:
            program = _lower(self.name, self.option, birds, sets)
            self._hashes[birds, sets] = hashlib.sha256(program).hexdigest()
        return self._hashes[birds, sets]


class Methods:
    """The methods of one plan. A name stands for one method in all its groups."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[str, tuple[Any, Method]] = {}

    def find(self, entry: Entry) -> Method:
        name, source = entry
        if isinstance(source, str) and ":" not in source:
            built_in = Options(method=source).method_name
            if name not in (None, built_in):
                raise InputError(f"The built-in method {built_in!r} cannot be renamed {name!r}.")
            return Method(built_in, built_in)
        if isinstance(source, str):
            name = name or source.rpartition(":")[2]
        elif callable(source):
            name = name or getattr(source, "__name__", "custom")
        else:
            raise InputError(f'A method is a name or "file.py:function", not {source!r}.')
        assert name is not None
        if name.lower() in METHODS or self._known.get(name, (source,))[0] != source:
            raise InputError(
                f"Two methods would be called {name!r}. "
                'Name yours in a table, as in methods = ["sboa", { mine = "rules.py:move" }].'
            )
        if name not in self._known:
            move = _import(source, self._folder) if isinstance(source, str) else source
            self._known[name] = source, Method(name, _fresh(name, move))
        return self._known[name][1]


def _fresh(name: str, move: Move) -> Move:
    """JAX knows a function by its identity, and would miss a global changed since it last ran."""

    def rule(*arguments: Any) -> Any:
        return move(*arguments)

    rule.__name__ = name
    return rule


def _import(source: str, folder: Path) -> Move:
    home, _, name = source.rpartition(":")
    file = folder / Path(home).expanduser()
    if home.endswith(".py") and not file.is_file():
        raise InputError(f"The method {source!r} needs the file {file}, which does not exist.")
    search = str(file.parent if home.endswith(".py") else folder)
    sys.path.insert(0, search)
    invalidate_caches()
    try:
        module = _run_file(file) if home.endswith(".py") else import_module(home)
    except Exception as error:
        raise InputError(f"Cannot import {home!r}: {_brief(error)}") from error
    finally:
        sys.path.remove(search)
    if not callable(getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{home} has no function {name!r}.{suggest(name, functions)}")
    return getattr(module, name)


def _run_file(file: Path) -> ModuleType:
    # An import could reuse the bytecode of the file as it was a moment ago.
    module = ModuleType(f"jaxsbo_rule_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _lower(name: str, move: Move, birds: int, sets: int) -> bytes:
    import jax

    def reals(*shape: int) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(shape, "float32")

    key = jax.eval_shape(lambda: jax.random.key(0))
    try:
        traced = jax.jit(lambda *arguments: move(*arguments)).trace(
            key, reals(birds, sets), reals(sets), reals(birds), reals()
        )
        program = traced.lower(lowering_platforms=("cpu",)).as_text()
    except Exception as error:
        raise InputError(
            f"The move rule {name!r} fails when JAX calls it as "
            f"move(key, birds, best, costs, progress): {_brief(error)}"
        ) from error
    shape = getattr(traced.out_info, "shape", None)
    if shape != (birds, sets):
        raise InputError(
            f"The move rule {name!r} must return one array shaped like birds, {(birds, sets)}"
            + (f", not {shape}." if shape is not None else ".")
        )
    # Newer JAX passes large constants as arguments, which leaves them out of the text.
    tables = (
        jax.random.key_data(table)
        if jax.dtypes.issubdtype(table.dtype, jax.dtypes.prng_key)
        else table
        for table in traced.jaxpr.consts
    )
    return program.encode() + b"".join(np.asarray(table).tobytes() for table in tables)


def _brief(error: Exception) -> str:
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"
