"""The benchmark formats that hold nothing but numbers, and telling them apart."""

from dataclasses import replace

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.formats.layout import Flaw, Layout, Numbers, header
from jaxsbo.reading.options import WHICH_WAY, ReadOptions, flag
from jaxsbo.reading.parts import Doubt, Parts
from jaxsbo.reading.source import Source
from jaxsbo.wording import counted


def orlib(numbers: Numbers) -> Layout:
    """Read `elements sets`, all costs, and for each element a count and its sets."""
    return Layout(numbers, *header(numbers), by_set=False).with_costs_then_lists()


def rail(numbers: Numbers) -> Layout:
    """Read `elements sets`, and for each set its cost, a count and its elements."""
    return Layout(numbers, *header(numbers), by_set=True).with_counted_lists(2, cost_first=True)


def balas_carrera(numbers: Numbers) -> Layout:
    """Read `sets elements`, all costs, and for each set a count and its elements."""
    return Layout(numbers, *header(numbers)[::-1], by_set=True).with_costs_then_lists()


def steiner(numbers: Numbers) -> Layout:
    """Read `sets elements`, and for each element a line of three sets."""
    found = Layout(numbers, *header(numbers)[::-1], by_set=False).with_lines()
    for at in np.flatnonzero(found.sizes != 3)[:1]:
        message = f"expected a line of three sets, found {found.sizes[at]}."
        found.misfit = Flaw(int(found.starts[at]), message)
    return found


def line_per_set(numbers: Numbers) -> Layout:
    """Read `elements sets`, and for each set a line of its cost and its elements.

    They count from 0, unless the highest is the number of elements and none is 0.
    """
    found = Layout(numbers, *header(numbers), by_set=True).with_lines(n_costs=1)
    members = found.members
    found.base = int(members.size > 0 and members.max() == found.n_elements and members.all())
    return found


def route_pool(numbers: Numbers) -> Layout:
    """Read a line for each set of its cost, the cost of a solution that held it, and its elements.

    A last line may list the sets of a cover, which is no part of the problem.
    """
    found, (starts, sizes) = Layout(numbers, *header(numbers), True, base=0), numbers.lines()
    end = -1 if len(starts) == found.n_sets + 2 else None
    found.with_lines(n_costs=2, end=end)
    for start in starts[:end][sizes[:end] < 2][:1]:
        found.misfit = Flaw(int(start), "expected a set's cost and its solution's cost.")
    return found


_WAYS = orlib, rail, balas_carrera, steiner, line_per_set  # the earlier wins a tie between errors
LAYOUTS = {way.__name__.replace("_", "-"): way for way in _WAYS}


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    numbers = Numbers(source)
    if format != "numbered":
        return LAYOUTS.get(format, route_pool)(numbers).parts()
    # Finding the lines is slow, and with no counts to check, many files from 1 fit line-per-set.
    could_fit = {"steiner": len(numbers) == 2 + 3 * header(numbers)[1]}
    could_fit["line-per-set"] = not numbers.values.all()
    layouts = {name: way(numbers) for name, way in LAYOUTS.items() if could_fit.get(name, True)}
    layouts = {name: way for name, way in layouts.items() if name != "line-per-set" or not way.base}
    fits = {name: way.parts() for name, way in layouts.items() if not (way.misfit or way.flaw)}
    _refuse_matrix(numbers, bool(fits))
    if not fits:
        if _is_plain_pool(pool := route_pool(numbers)) and not _edges_advice(numbers):
            return pool.parts()._replace(format="route-pool")
        raise _likeliest_error({x: layouts.get(x) or way(numbers) for x, way in LAYOUTS.items()})
    for name, way in layouts.items() if list(fits) == ["line-per-set"] else ():
        if way.flaw and not way.misfit and not replace(way, base=0).flaw:  # a rail file from 0
            found = f"it can be read as {name}, but then {way.flaw.message} Number them from 1"
            advice = "if each line is a cost and elements with no count, pass --format line-per-set"
            raise numbers.error(way.flaw.position, f"{found} or, {advice}.")
    first, *others = (parts._replace(format=name) for name, parts in fits.items())
    if all(_same(first, other) for other in others):
        return first._replace(notes=tuple(map(Doubt, _edges_advice(numbers))))
    readings = " and as ".join(
        f"{name} ({counted(len(one.element_labels), 'element')}, {counted(len(one.costs), 'set')})"
        for name, one in fits.items()
    )
    advice = f"Pass {' or '.join(f'--format {name}' for name in fits)} (format= in Python)."
    raise source.error(f"it can be read as {readings}, which give different problems. {advice}")


def _is_plain_pool(pool: Layout) -> bool:
    """Tell a pool from a line-per-set file with a slip in it, by what the extra numbers are."""
    values = pool.numbers.values
    if pool.misfit or not pool.n_sets or np.any(values[pool.starts - 1] < values[pool.starts - 2]):
        return False
    if np.all(values[pool.starts - 1] >= pool.n_elements):
        return True
    cover = values[pool.starts[-1] + pool.sizes[-1] :]
    if pool.flaw or not cover.size or not np.isin(cover, np.arange(pool.n_sets)).all():
        return False
    return bool(pool.parts().matrix[:, cover.astype(np.intp)].sum(axis=1).all())


def _refuse_matrix(numbers: Numbers, fits: bool) -> None:
    """A header of 0 and 1 describes next to nothing: this is a matrix with no names."""
    if numbers.values[:2].max() <= 1 and np.isin(numbers.values, (0, 1)).all():
        sizes = numbers.lines()[1]
        if sizes.min() == sizes.max() > 1 and (not fits or len(numbers) > 4):
            raise numbers.source.error(f"this is a 0/1 matrix, {WHICH_WAY}")


def _edges_advice(numbers: Numbers) -> list[str]:
    n_pairs, is_odd = divmod(len(numbers), 2)
    could_be = n_pairs > 2 and not is_odd and numbers.data.count(b"\n") >= n_pairs - 1
    are_pairs = could_be and bool(np.all(numbers.lines()[1] == 2))
    return [f"If each line is an edge of a graph, pass {flag('format', 'edges')}."] * are_pairs


def _same(one: Parts, other: Parts) -> bool:
    is_alike = (one.set_labels, one.element_labels) == (other.set_labels, other.element_labels)
    is_alike = is_alike and np.array_equal(one.costs, other.costs)
    return is_alike and not (one.matrix != other.matrix).nnz


def _likeliest_error(layouts: dict[str, Layout]) -> InputError:
    """Blame the format whose shape the file has, or else the one that reads furthest."""
    numbers = layouts["orlib"].numbers
    reach = {name: way.flaw.position if way.flaw else len(numbers) for name, way in layouts.items()}
    name = max(layouts, key=lambda name: (layouts[name].misfit is None, reach[name]))
    if (flaw := layouts[name].flaw) is None:
        found = f"it has the shape of the {name} format, but no set holds element 0."
        return numbers.source.error(f"{found} If it is in that format, pass --format {name}.")
    advice = _edges_advice(numbers) or ["If each line lists only elements, pass --format lines."]
    nearest = f"(Read as {name}, the nearest format; --format chooses another.)"
    return numbers.error(flaw.position, f"{flaw.message} {nearest} {advice[0]}")
