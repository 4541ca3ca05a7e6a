"""Finds a plan's methods and functions, and tells one version of a user's code from another."""

import hashlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from jaxsbo.errors import InputError, brief, suggest
from jaxsbo.model.problem import Problem
from jaxsbo.options import PAPER_BIRDS, REPAIRS, RULES, TRANSFERS, Options, check_option
from jaxsbo.study.plan import CODE_OPTIONS, Entry
from jaxsbo.swarm import Method
from jaxsbo.swarm.probing import code_digest
from jaxsbo.wording import shown

# Names that a user's code cannot have. A move rule of an earlier release could be called "woa".
RESERVED: dict[str, tuple[str, ...]] = {"method": ("hybrid", "sboa", "pso", "gwo")}
RESERVED |= {"transfer": TRANSFERS, "rule": RULES, "repair": REPAIRS}


@dataclass(frozen=True, eq=False)
class Named:
    """A method or a function: what the study calls it, and what `solve` takes for it."""

    name: str
    value: Any


class Code:
    """The methods and functions of one plan. A name stands for one of them in all its groups."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[tuple[str, str], tuple[Any, Named]] = {}
        self._imported: dict[str, Any] = {}

    def find(self, option: str, entry: Entry) -> Named:
        """Return the value that an entry gives for "method" or one of `CODE_OPTIONS`."""
        name, source = entry
        if isinstance(source, str) and ":" not in source:
            source = value = check_option(option, source)
            if name not in (None, value):
                raise InputError(f"The built-in {option} {value!r} cannot be renamed {name!r}.")
            name, is_reserved = value, False
        else:
            value = self.imported(source) if isinstance(source, str) else source
            name = name or _own_name(option, source, value)
            is_reserved = name.lower() in map(str.lower, RESERVED[option])
        assert name is not None
        first, named = self._known.setdefault((option, name), (source, Named(name, value)))
        if is_reserved or first != source:
            key = "methods" if option == "method" else option
            raise InputError(
                f"Two {key if option == 'method' else f'values of {key}'} would be called "
                f'{name!r}. Name yours in a table, as in {key} = [{{ mine = "rules.py:f" }}].'
            )
        return named

    def imported(self, source: str) -> Any:
        """Return what "file.py:name" or "module:name" stands for."""
        if source not in self._imported:
            self._imported[source] = _import(source, self._folder)
        return self._imported[source]


def _own_name(option: str, source: Any, value: Any) -> str:
    if option == "method" and isinstance(value, Method):
        return value.name
    if not callable(value):
        raise InputError(f'A {option} is a name or "file.py:function", not {shown(source)}.')
    if isinstance(source, str):
        return source.rpartition(":")[2]
    return getattr(value, "__name__", "custom")


def code_hash(name: str, options: Options, problem: Problem) -> str | None:
    """Return a hash of the programs that a cell's own code compiles to, or None if it has none.

    Unlike the source text, a program holds the helpers, globals and closures that the code uses,
    and none of its comments. Tracing it also shows early that the code works.
    """
    if options.method == "hybrid":
        return None
    if not callable(options.method) or any(callable(getattr(options, o)) for o in CODE_OPTIONS):
        return code_digest(options, problem)
    # Stored studies know a move rule by this hash.
    program = _lower(name, options.method, options.population or PAPER_BIRDS, problem.n_sets)
    return hashlib.sha256(program).hexdigest()


def _import(source: str, folder: Path) -> Any:
    home, _, name = source.rpartition(":")
    file = folder / Path(home).expanduser()
    if home.endswith(".py") and not file.is_file():
        raise InputError(f"{source!r} needs the file {file}, which does not exist.")
    search = str(file.parent if home.endswith(".py") else folder)
    sys.path.insert(0, search)
    invalidate_caches()
    try:
        module = _run_file(file) if home.endswith(".py") else import_module(home)
    except Exception as error:
        raise InputError(f"Cannot import {home!r}: {brief(error)}") from error
    finally:
        sys.path.remove(search)
    functions = [key for key, x in vars(module).items() if callable(x) or isinstance(x, Method)]
    if name not in functions and not callable(getattr(module, name, None)):
        raise InputError(f"{home} has no function {name!r}.{suggest(name, functions)}")
    return getattr(module, name)


def _run_file(file: Path) -> ModuleType:
    # An import could reuse the bytecode of the file as it was a moment ago.
    module = ModuleType(f"jaxsbo_rule_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _lower(name: str, move: Callable[..., Any], birds: int, sets: int) -> bytes:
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
            f"move(key, birds, best, costs, progress): {brief(error)}"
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
