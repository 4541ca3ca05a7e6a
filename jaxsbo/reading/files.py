"""From a file to its parts: finding the format from the content, and calling its reader.

Readers are imported when needed: a file of numbers should not wait for the others.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxsbo.errors import InputError
from jaxsbo.reading.formats import BINARY, OTHERS, TABLES
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.source import File, Source, is_file, read_source
from jaxsbo.wording import shown

if TYPE_CHECKING:
    from jaxsbo.reading.points import Points
    from jaxsbo.reading.tables.grid import Grid

_SKIPPED = rb"(?:\s++|\xc2\xa0|%s)*+"  # blank lines and comments
_HASH_OR_C = _SKIPPED % rb"(?:[#%]|//|c(?![^ \t\r\n\xc2]))[^\n]*+"
_SIGNATURES = (  # how each format starts; what starts otherwise is a table
    ("mtx", rb"\s*+%%?MatrixMarket"),
    (
        "numbered",
        _HASH_OR_C + rb"[+-]?\d[\d.e+]*+(?:(?:\s|\xc2\xa0)++[+-]?\d[^\s,;]*+(?!\S)|\s*+\Z)",
    ),
    ("hgr", _HASH_OR_C + rb"p[ \t]+hs\s"),
    ("gr", _HASH_OR_C + rb"p[ \t]+\w+[ \t]+\d+[ \t]"),
    ("json", _SKIPPED % rb"//[^\n]*+" + rb"(?:\{|\[\s*+[\[\]{\"\d])"),
    (
        "mps",
        _SKIPPED % rb"\*[^\n]*+" + rb"(?:(?:NAME|OBJSENSE)\b(?:[^\n]*+\n){1,20}?\s*+)?ROWS\s*?\n",
    ),
    (
        "lp",
        _SKIPPED % rb"\\[^\n]*+"
        + rb"(?:min|max)(?:imi[sz]e|imum)?\s[^,;]*?\s(?:subject\s+to|such\s+that|s\.?t\.?)[\s:]",
    ),
    ("lp", _SKIPPED % rb"\\[^\n]*+" + rb"(?:min|max)imi[sz]e[ \t\r]*\n"),
)


def read_file(file: File, format: str | None = None, options: ReadOptions | None = None) -> Parts:
    options = _with_sites(options or ReadOptions())
    source = read_source(file, options.encoding)
    kind = _format_of(source, format, options)
    if kind in TABLES:
        parts = _read_grid(_grid(source, kind, options), options)
    else:
        module = import_module(f"jaxsbo.reading.formats.{OTHERS.get(kind, 'numbered')}")
        if kind != "json":  # which may hold a table
            options.refuse_table_options(source.name, but=getattr(module, "OPTIONS", ()))
        parts = module.read(source, None if kind == "numbered" else kind, options)
    return parts._replace(notes=source.notes + parts.notes, format=parts.format or kind)


def read_table(table: Any, options: ReadOptions) -> Parts:
    """Read a table that is in a file or held in Python."""
    if is_file(table):
        return read_file(table, None, options)
    from jaxsbo.reading.tables.frames import as_grid

    return _read_grid(as_grid(table, options), _with_sites(options))


def read_points(points: Any, roles: tuple[str, ...], options: ReadOptions) -> "Points":
    """Read places ("element"), sites ("set") or both, from a file, a table or pairs of numbers."""
    from jaxsbo.reading.points import from_pairs_of_numbers
    from jaxsbo.reading.tables import places
    from jaxsbo.reading.tables.frames import as_grid

    name = "the places" if "element" in roles else "the sites"
    if is_file(points):
        source = read_source(points, options.encoding)
        kind = _format_of(source, None, options)
        if kind != "json":
            return places.read(
                _grid(source, kind if kind in TABLES else "csv", options), roles, options
            )
        from jaxsbo.reading.formats.json_sets import parse

        points, name = parse(source), source.name
    if isinstance(points, Iterator):
        points = list(points)
    if (found := from_pairs_of_numbers(points, name, options.coordinates)) is not None:
        for role in ("cost",) * ("set" in roles) + ("weight", "demand") * ("element" in roles):
            if options.column(role) is not None:
                raise InputError(
                    f"{name.capitalize()} have no column {shown(options.column(role))}."
                )
        return found
    return places.read(as_grid(points, options, name), roles, options)


def _with_sites(options: ReadOptions) -> ReadOptions:
    if options.sites is None:
        return options
    return replace(
        options, sites=read_points(options.sites, ("set",), replace(options, sheet=None))
    )


def _read_grid(grid: "Grid", options: ReadOptions) -> Parts:
    from jaxsbo.reading.tables.header import read_grid

    return read_grid(grid, options)


def _grid(source: Source, kind: str, options: ReadOptions) -> "Grid":
    if kind == "tsv":
        options = replace(options, delimiter=options.delimiter or "\t")
    return import_module(f"jaxsbo.reading.formats.{TABLES[kind]}").grid(source, options)


def _format_of(source: Source, format: str | None, options: ReadOptions) -> str:
    if format is None:
        return source.binary or _detect(source, options)
    fits = (
        (format,)
        if format in BINARY
        else (None, "xlsx")
        if format in ("lists", "edges")
        else (None,)
    )
    if source.binary not in fits:
        raise source.error(f"expected the {format} format, found {source.binary or 'text'}.")
    return format


def _detect(source: Source, options: ReadOptions) -> str:
    for kind, signature in _SIGNATURES:
        if re.match(signature, source.data, re.IGNORECASE):
            # A table's header can be numbers too.
            return "csv" if kind == "numbered" and options.for_tables else kind
    if re.search(rb"[:=>]|\xe2\x86\x92", source.data[:4096]) and options.delimiter is None:
        from jaxsbo.reading.formats.lists import looks_like

        if looks_like(source):
            return "lists"
    return "csv"
