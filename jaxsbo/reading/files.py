"""From a file, or a table in Python, to its parts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.reading import module
from jaxsbo.reading.costs import checked_costs
from jaxsbo.reading.formats import OTHERS, TABLES
from jaxsbo.reading.options import AMOUNTS, ROLES, ReadOptions
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.recognise import format_of
from jaxsbo.reading.source import File, Source, is_file, read_source
from jaxsbo.wording import shown


def read_file(file: File, format: str | None = None, options: ReadOptions | None = None) -> Parts:
    options = _with_sites(options or ReadOptions())
    source = read_source(file, options.encoding)
    kind = format_of(source, format, options)
    if kind in TABLES:
        parts = module("tabular").read_grid(_grid(source, kind, options), options)
    else:
        parser = module(f"formats.{OTHERS.get(kind, 'numbered')}")
        if kind != "json":  # which may hold a table
            options.refuse_table_options(source.name, but=getattr(parser, "OPTIONS", ()))
        try:
            parts = parser.read(source, format if OTHERS.get(kind) == "arrays" else kind, options)
        except InputError as error:
            raise source.blame(error) from None
    if options.amounts is True and parts.matrix.dtype == bool:
        source.doubt(f"Found no amounts in {source.name}, so each is 1.{AMOUNTS}")
    return source.added_to(parts)._replace(format=parts.format or kind)


def read_table(table: Any, options: ReadOptions) -> Parts:
    """Read a table that is in a file or held in Python."""
    if is_file(table):
        return read_file(table, None, options)
    grid = module("tables.frames").as_grid(table, options)
    return module("tabular").read_grid(grid, _with_sites(options))


def read_points(points: Any, kinds: tuple[str, ...], options: ReadOptions) -> Any:
    """Read places ("element"), sites ("set") or both, from a file, a table or pairs of numbers."""
    name, read = "the places" if "element" in kinds else "the sites", module("tabular").read_points
    if is_file(points):
        source = read_source(points, options.encoding)
        if (kind := format_of(source, None, options)) != "json":
            return read(_grid(source, kind, options), kinds, options)
        points, name = module("formats.json_sets").parse(source), source.name
    points = list(points) if isinstance(points, Iterator) else points
    if grid := module("formats.geojson").grid(points, name):
        return read(grid, kinds, options)
    frames = module("tables.frames")
    if (found := frames.from_pairs_of_numbers(points, name, options.coordinates)) is None:
        return read(frames.as_grid(points, options, name), kinds, options)
    for role, (kind, _) in ROLES.items():
        if kind in kinds and options.column(role) is not None:
            raise InputError(f"There is no column {shown(options.column(role))} in {name}.")
    return found


def with_cost_file(parts: Parts, options: ReadOptions) -> Parts:
    """Take the costs from a second file: a table, a JSON object, or a number for each set."""
    file, column = options.cost_file
    source = read_source(file, options.encoding)
    own = ReadOptions(shape="long", cost_column=column, decimal=options.decimal)
    if (kind := format_of(source, None, own)) != "json":
        return module("tabular").with_costs(parts, _grid(source, kind, own), own)
    try:
        costs = checked_costs(module("formats.json_sets").parse(source), parts.set_labels)
    except InputError as error:
        raise source.blame(error) from None
    return parts._replace(costs=costs)


def _with_sites(options: ReadOptions) -> ReadOptions:
    if options.sites is None:
        return options
    own = replace(options, sheet=None, header=None, ignore_row=None)
    return replace(options, sites=read_points(options.sites, ("set",), own))


def _grid(source: Source, kind: str, options: ReadOptions) -> Any:
    if kind not in (*TABLES, "numbered", "lists"):
        raise source.error(f"expected a table, found the {kind} format.")
    if kind == "tsv":
        options = replace(options, delimiter=options.delimiter or "\t")
    return module(f"formats.{TABLES.get(kind, 'delimited')}").grid(source, options)
