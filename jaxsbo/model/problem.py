"""A set covering problem: labels, costs and a sparse incidence matrix, on the host.

Each way to build one imports its own reader, so that loading a file does not wait for them all.
"""

import hashlib
import json
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.errors import InputError, InputWarning, suggest
from jaxsbo.model.geometry import Geometry
from jaxsbo.model.origin import origin_of
from jaxsbo.model.terms import BY_ELEMENT, Groups, fields_of, with_options, with_terms
from jaxsbo.model.totals import compared, valued
from jaxsbo.reading.files import read_points, read_table
from jaxsbo.reading.labels import Finder
from jaxsbo.reading.options import TERMS, ReadOptions
from jaxsbo.reading.parts import Doubt, Parts
from jaxsbo.reading.source import is_file
from jaxsbo.wording import counted, shown


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Which sets cover which elements, and what each set costs.

    Build one with `jaxsbo.load` or a method named `from_...`, which check their input, and give
    an `InputWarning` where they read it in one of two ways. An element that no set covers is
    allowed here; `solve` reports it.

    Attributes:
        matrix: Elements by sets, True where the set covers the element. Its indices are int32,
            sorted and unique.
        costs: One finite float64 for each set, zero or more.
        set_labels: The user's name for each set.
        element_labels: The user's name for each element.
        notes: Lines that say how the input was read.
        weights: One finite float64 for each element, zero or more: what covering it is worth.
            None if none were given.
        demand: One int32 for each element, zero or more: how many chosen sets must cover it.
            None if every demand is 1. With amounts, one float64 for each: its least total.
        is_partition: True if the source says that no element may be covered beyond its demand.
        geometry: Where the places and sites lie, if the problem was built from points.
        amounts: One float64 above zero for each nonzero of `matrix`, in its order: what one use of
            the set gives the element. None if every set counts as one.
        capacity: One float64 for each element: its most total, or inf. None if none has one.
        max_uses: One float64 for each set: how often it may be used, or inf. None if each may be
            used once.
        groups: Limits on the total uses of several sets, or None.
        required: The labels of the sets that exist already, and so are in every answer.
        origin: How the problem was read, as plain data with the keys "source", "format" and
            "options". None if it was built from a matrix, sets, elements or a graph in Python.
    """

    matrix: csc_array
    costs: np.ndarray
    set_labels: Sequence[Hashable]
    element_labels: Sequence[Hashable]
    notes: tuple[str, ...] = ()
    weights: np.ndarray | None = None
    demand: np.ndarray | None = None
    is_partition: bool = False
    geometry: Geometry | None = None
    amounts: np.ndarray | None = None
    capacity: np.ndarray | None = None
    max_uses: np.ndarray | None = None
    groups: Groups | None = None
    required: tuple[Hashable, ...] = ()
    origin: dict[str, Any] | None = None

    @classmethod
    def _from_parts(cls, parts: Parts, origin: dict[str, Any] | None = None) -> "Problem":
        """Call this straight from a public function, so that warnings point at its caller."""
        terms = fields_of(parts)
        for note in parts.notes:
            if isinstance(note, Doubt):
                warnings.warn(str(note), InputWarning, stacklevel=3)
        return cls(
            costs=parts.costs,
            set_labels=parts.set_labels,
            element_labels=parts.element_labels,
            notes=tuple(map(str, parts.notes)),
            weights=parts.weights,
            is_partition=parts.is_partition,
            geometry=Geometry(*parts.geometry) if parts.geometry else None,
            origin=origin and origin | {"format": parts.format},
            **terms,
        )

    @classmethod
    def from_matrix(
        cls,
        A: Any,
        costs: Any = None,
        *,
        set_labels: Iterable[Hashable] | None = None,
        element_labels: Iterable[Hashable] | None = None,
        **terms: Any,
    ) -> "Problem":
        """Build a problem from a 0/1 matrix with a row for each element and a column for each set.

        Args:
            A: Nested lists, an array, a data frame or a SciPy sparse matrix, which stays sparse.
            costs: One for each set, in order or by label. Without them every set costs 1.
            set_labels: Names for the columns; by default a data frame's, else 0, 1, 2, ...
            element_labels: Names for the rows, likewise.

        Keyword Args:
            weights: What covering each element is worth: in order, by label, or one number.
            demand: How many sets must cover each element, likewise, or with amounts the least
                total. It is 1 for the elements that a mapping leaves out.
            demand_share: In place of `demand`, a share from 0 to 1 of each element's total over
                all sets.
            cap_demand: Lower each demand to what all sets together can give.
            capacity: The most sets that may cover each element, or with amounts its most total.
            max_uses: How often each set may be used: in order, by label, or one number, which may
                be `math.inf`. By default once.
            amounts: True makes the values of `A` count towards the demand. Or the amount that each
                set gives to every element that it covers: in order, by label, or one number.
            groups: `{group: sets}`. The sets of a group share its limit.
            group_limits: How many uses each group allows in all: by label, or one number. By
                default 1.
            required: The sets that exist already, and so are in every answer.
        """
        from jaxsbo.reading import in_memory

        has_amounts = _checked(terms).get("amounts") is True
        parts = in_memory.matrix_parts(A, costs, set_labels, element_labels, has_amounts)
        return cls._from_parts(with_terms(parts, terms))

    @classmethod
    def from_sets(
        cls,
        sets: Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]],
        costs: Any = None,
        universe: Iterable[Hashable] | None = None,
        **terms: Any,
    ) -> "Problem":
        """Build a problem from `{name: elements}`, or from a list of sets named 0, 1, 2, ...

        Args:
            sets: For example `{"A": {1, 2}, "B": {2, 3}}`. Rows of 0 and 1 are sets too. With
                `amounts=True`, each set is `{element: amount}`.
            costs: One for each set, by name or in order. Without them every set costs 1.
            universe: The elements to cover; others are ignored. By default all that appear.
            **terms: The keywords of `from_matrix`. A list by element needs `universe`.
        """
        from jaxsbo.reading import in_memory

        has_amounts = _checked(terms).get("amounts") is True
        parts = in_memory.sets_parts(sets, costs, universe, amounts=has_amounts)
        if universe is None:
            parts = in_memory.in_order_of_numbers(parts, *map(terms.get, BY_ELEMENT))
        return cls._from_parts(with_terms(parts, terms))

    @classmethod
    def from_elements(
        cls,
        elements: Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]],
        costs: Any = None,
        **terms: Any,
    ) -> "Problem":
        """Build a problem from `{element: the sets that cover it}`, as hitting sets are stated.

        Args:
            elements: For example `{"sql": ["ana", "di"], "go": ["ana"]}`, or a list of such lists.
                With `amounts=True`, each element has `{set: amount}`.
            costs: One for each set, by name. Without them every set costs 1.
            **terms: The keywords of `from_matrix`.
        """
        from jaxsbo.reading import in_memory

        parts = in_memory.elements_parts(elements, costs, _checked(terms).get("amounts") is True)
        return cls._from_parts(with_terms(parts, terms))

    @classmethod
    def from_graph(cls, graph: Any, costs: Any = None, **terms: Any) -> "Problem":
        """Build a dominating set problem: each vertex covers itself and its neighbours.

        Args:
            graph: A NetworkX graph, or `{vertex: neighbours}`. An edge covers both ways, except
                in a directed NetworkX graph, where a vertex covers those that it points to.
            costs: One for each vertex, by name or in order, or the name of a node attribute.
            **terms: The keywords of `from_matrix`. Numbers may be named as a node attribute too.
        """
        from jaxsbo.reading.graphs import graph_parts, of_nodes

        if _checked(terms).get("amounts") is True:
            raise InputError("amounts=True does not go with a graph. Give each vertex's amount.")
        terms = {name: of_nodes(graph, given) for name, given in (terms | {"costs": costs}).items()}
        return cls._from_parts(with_terms(graph_parts(graph), terms))

    @classmethod
    def from_table(cls, table: Any, **options: Any) -> "Problem":
        """Build a problem from a data frame, a dict of columns, a list of rows or a table's file.

        A long table has the columns `set`, `element` and, if wanted, `cost`. Any other table is a
        0/1 matrix with names in its header and its first column. `notes` says how it was read.

        Keyword Args:
            shape: "long", "matrix" or "points"; for JSON and lists also "sets".
            header, last_row: The number of the header's row, or "none", and that of the table's
                last row, or "end".
            set_column, element_column, cost_column: The names of those columns, if they differ.
                "@2" is the second column. With `cost_column="none"` every set costs 1.
            weight_column, demand_column, capacity_column: The columns that hold these for each
                element.
            max_uses_column, group_column, required_column: The columns that hold these for each
                set. The last marks the sets that exist already.
            amount_column: A long table's column of what a set gives to an element.
            ignore_column, ignore_row: One name, or a list of them.
            costs, weights, demand: As in `from_matrix`, or the name of a column. The other
                keywords of `from_matrix` are taken too.
            cost_file: A second file that holds the costs. `cost_column` then names its column.
            universe: The elements to cover; others are ignored.
            universe_column: The key that lists them, in JSON or in lists.
            rows: "sets" or "elements": what the rows of a matrix are.
            yes: The mark, or a list of the marks, that mean yes in a matrix. All others mean no.
            totals: "keep" or "drop", for a row or column that could be sums of the others.
            split, split_sets: What parts the elements, or the sets, where one cell lists several;
                or "brackets", or "none".
            fill_down: A name stands only on the first of its rows.
            decimal: "." or ",", for numbers such as 1,250 that can be read in two ways.
            radius, radius_column, distance_column, missing: See `from_distances`.
            sites, coordinates, x_column, y_column: See `from_points`.
            partition: No element may be covered beyond its demand.
            sheet, delimiter, encoding: For files.
        """
        reading = ReadOptions.from_mapping(options)
        return cls._from_parts(
            with_options(read_table(table, reading), reading), origin_of(table, options)
        )

    @classmethod
    def from_distances(
        cls,
        distances: Any,
        radius: Any = None,
        *,
        set_labels: Iterable[Hashable] | None = None,
        element_labels: Iterable[Hashable] | None = None,
        **options: Any,
    ) -> "Problem":
        """Build a problem in which a set covers the elements at most `radius` away.

        Args:
            distances: A long table with a row for each set and element, or a matrix with a row
                for each element and a column for each set, or `{set: {element: distance}}`. NaN is
                out of reach, and so is a pair that is left out.
            radius: In the unit of the distances: one number, one for each set, or a column's name.
            set_labels, element_labels: For a matrix, as in `from_matrix`.
            **options: `distance_column`, and the rest of `from_table`. `missing` is a value, or a
                list of them, that means out of reach, such as -1.
        """
        from jaxsbo.reading.distances import OPTIONS, as_long_table, distance_parts, is_bare_matrix

        reading = ReadOptions.from_mapping(_with_radius(options, radius))
        distances = as_long_table(distances)
        if is_file(distances) or not is_bare_matrix(distances, reading):
            if set_labels is not None or element_labels is not None:
                raise InputError("set_labels and element_labels are for a matrix, not a table.")
            parts = read_table(distances, reading)
        else:
            reading.refuse_table_options("a matrix", but=OPTIONS)
            parts = distance_parts(
                distances, reading, set_labels, element_labels, reading.rows == "sets"
            )
        origin = origin_of(distances, options | {"radius": radius})
        return cls._from_parts(with_options(parts, reading), origin)

    @classmethod
    def from_points(
        cls, places: Any, sites: Any = None, radius: Any = None, **options: Any
    ) -> "Problem":
        """Build a problem in which a site covers the places at most `radius` away.

        Args:
            places: Pairs of numbers, `{name: pair}`, or a table or file with the columns `lat` and
                `lon`, or `x` and `y`. GeoJSON points will do too, in a file or in Python.
            sites: Likewise. By default each place is a site.
            radius: For latitude and longitude in metres, along great circles on a sphere of
                6,378,100 m. On a plane, in the unit of the points. It is one number, one for each
                site, or the name of a column.
            **options: `coordinates` says what bare pairs are: "xy" (the default), "latlon" or
                "lonlat". `x_column` and `y_column` name the columns of the coordinates. The rest of
                `from_table` is taken too.
        """
        from jaxsbo.reading.points import parts_in_reach

        reading = ReadOptions.from_mapping(_with_radius(options, radius))
        roles = ("element", "set") if sites is None else ("element",)
        parts = parts_in_reach(
            read_points(places, roles, reading),
            None if sites is None else read_points(sites, ("set",), reading),
            reading.radius,
        )
        origin = origin_of(places, options | {"radius": radius, "sites": sites})
        return cls._from_parts(with_options(parts, reading), origin)

    @property
    def n_elements(self) -> int:
        return self.matrix.shape[0]

    @property
    def n_sets(self) -> int:
        return self.matrix.shape[1]

    def positions(self, labels: Iterable[Hashable], what: str = "require") -> np.ndarray:
        """Return the columns of the sets with these labels, in the order given, each once.

        The text "12" finds the label 12 if no label is that text. `what` names the list in errors.
        """
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
            raise InputError(f"{what} must be a list of sets' names, such as [{shown(labels)}].")
        found = (self._sets.position(label, f" in {what}") for label in labels)
        return np.array(list(dict.fromkeys(found)), dtype=np.intp)

    @property
    def extensions(self) -> list[str]:
        """The names of those among `amounts`, `capacity`, `max_uses` and `groups` that are set."""
        names = "amounts", "capacity", "max_uses", "groups"
        return [name for name in names if getattr(self, name) is not None]

    @cached_property
    def fingerprint(self) -> str:
        """A hash that is the same for the same problem on every machine, whatever its source."""
        digest = hashlib.sha256(json.dumps(list(self.set_labels), default=_json_form).encode())
        for numbers in (self.matrix.shape, self.matrix.indptr, self.matrix.indices):
            digest.update(np.asarray(numbers, "<i8").tobytes())
        digest.update(np.asarray(self.costs, "<f8").tobytes())
        # Only where given, so that a plain problem keeps the hash that study folders hold.
        more = {name: getattr(self, name) for name in ("weights", "demand", *self.extensions)}
        if self.groups is not None:
            members = self.groups.matrix
            more["groups"] = np.concatenate([members.indptr, members.indices, self.groups.limits])
        if self.required:
            more["required"] = self.positions(self.required)
        for name, values in more.items():
            if values is not None:
                digest.update(name.encode() + np.asarray(values, "<f8").tobytes())
        digest.update(b"partition" * self.is_partition)
        return digest.hexdigest()

    def cost_of(self, positions: Any) -> int | float:
        """Return the exact cost of the sets in these columns, which `uses` counts.

        It is an int if all of the problem's costs are whole. Otherwise the costs are added as
        the decimals that they print as, so 0.1 and 0.2 make 0.3.
        """
        uses = self.uses(positions)
        columns = np.flatnonzero(uses)
        costs, times = self.costs[columns].tolist(), uses[columns].tolist()
        if self._whole_costs:
            return sum(map(mul, map(int, costs), times))
        with localcontext(prec=MAX_PREC):
            return float(sum(map(mul, map(Decimal, map(repr, costs)), times)))

    def uncovered(self, positions: Any) -> np.ndarray:
        """Return the rows of the elements whose demand these columns do not meet."""
        return np.flatnonzero(self._compared(self.uses(positions), self._least) < 0)

    def overcovered(self, positions: Any) -> np.ndarray:
        """Return the rows that these columns take past their capacity, or a partition's demand."""
        most = np.full(self.n_elements, np.inf) if self.capacity is None else self.capacity
        most = np.minimum(most, self._least) if self.is_partition else most
        return np.flatnonzero(self._compared(self.uses(positions), most) > 0)

    def out_of_reach(self, allowed: np.ndarray | None = None) -> np.ndarray:
        """Return the rows whose demand is not met even by every use of every set in this mask."""
        uses = np.ones(self.n_sets) if self.max_uses is None else self.max_uses
        uses = uses if allowed is None else np.where(allowed, uses, 0)
        return np.flatnonzero(self._compared(uses, self._least) < 0)

    def __repr__(self) -> str:
        sizes = (self.n_elements, "element"), (self.n_sets, "set"), (self.matrix.nnz, "nonzero")
        return f"<Problem: {', '.join(counted(*size) for size in sizes)}>"

    def uses(self, positions: Any) -> np.ndarray:
        """Return how often each set is used, from columns or from a mask.

        A set that is used k times stands k times. Without `max_uses`, a repeat counts once.
        """
        columns = np.asarray(positions if hasattr(positions, "shape") else list(positions))
        if columns.dtype == bool and columns.shape == (self.n_sets,):
            return columns.astype(np.intp)
        if columns.size and (
            columns.dtype.kind not in "iu" or columns.min() < 0 or columns.max() >= self.n_sets
        ):
            raise InputError(
                f"Expected positions of sets, from 0 to {self.n_sets - 1}. "
                "Problem.positions(labels) turns names into positions."
            )
        uses = np.bincount(columns.astype(np.intp).ravel(), minlength=self.n_sets)
        return np.minimum(uses, 1) if self.max_uses is None else uses

    def _compared(self, uses: np.ndarray, limits: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(uses)
        if self.amounts is None:
            return np.sign(self.matrix[:, used] @ uses[used].clip(max=2**40) - limits)
        return compared(valued(self.matrix, self.amounts)[:, used], uses[used], limits)

    @property
    def _least(self) -> np.ndarray:
        return np.ones(self.n_elements) if self.demand is None else self.demand

    @cached_property
    def _sets(self) -> Finder:
        return Finder(self.set_labels, "set")

    @cached_property
    def _elements(self) -> Finder:
        return Finder(self.element_labels, "element")

    @cached_property
    def _whole_costs(self) -> bool:
        return bool(np.all(self.costs == np.floor(self.costs)))


def _json_form(label: Any) -> Any:
    if isinstance(label, np.generic):
        return label.tolist()
    if isinstance(label, frozenset):  # its own order differs from one process to the next
        return sorted(label, key=repr)
    return list(label) if isinstance(label, range) else str(label)


def _checked(terms: dict[str, Any]) -> dict[str, Any]:
    for name in terms.keys() - TERMS:
        raise InputError(f"Unknown option {name!r}.{suggest(name, TERMS)}")
    return terms


def _with_radius(options: dict[str, Any], radius: Any) -> dict[str, Any]:
    if radius is None and options.get("radius_column") is None:
        raise InputError("Say how far a set reaches, with radius=.")
    return options | {"radius": radius}
