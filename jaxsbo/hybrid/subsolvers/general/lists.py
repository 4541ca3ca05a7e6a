"""What both local searches of an integer program read and hand on, and the rules of their weights.

Each lowers an energy: the cost, plus the amount by which each row is broken times its weight. A
weight is the row's dual price and an *extra*. Extras rise while their rows are broken and no move
helps, and all decay while the energy is above the best answer's cost, as in Umetani (2017).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import at, loop, put

LAST_STEP = 2**30


class Core(NamedTuple):
    """Some columns of a task's integer program, listed both ways. The last set is empty padding."""

    n_sets: Array
    n_rows: Array
    costs: Array
    most: Array  # uses
    lower: Array  # int64, as are `upper` and `amounts`
    upper: Array
    prices: Array
    rises: Array  # What an extra of the mean size is in each row: 1 over its mean amount.
    set_starts: Array
    set_rows: Array
    amounts: Array
    row_starts: Array
    row_sets: Array
    row_amounts: Array
    largest: Array  # of each row's amounts


class Rules(NamedTuple):
    key: Array
    budget: Array  # counted work
    block: Array  # steps between two chances of decay
    rise: Array  # as a share of the mean extra
    decay: Array
    heaviest: Array  # Extras decay while their mean is above this, too.
    margin: Array  # The energy may be this much above the ceiling before they decay.
    least_gain: Array
    tabu: Array  # the most steps for which a set that was dropped stays out
    candidates: Array  # the most sets that a step of the ejection search judges


class Position(NamedTuple):
    """What one call hands to the next."""

    uses: Array
    extras: Array
    ceiling: Array  # An answer is recorded if it costs less.


def mean_extra(core: Core, extras: Array) -> Array:
    total = loop(0, core.n_rows, lambda k, total: total + at(extras, k) / at(core.rises, k), 0.0)
    return total / core.n_rows


def decayed(core: Core, rules: Rules, extras: Array, least_energy: Array, ceiling: Array) -> Array:
    """Return the extras for the next block, after one whose least energy this was."""
    is_heavy = (least_energy > ceiling + rules.margin) | (mean_extra(core, extras) > rules.heaviest)
    count = jnp.where(is_heavy, core.n_rows, 0)
    return loop(0, count, lambda k, extras: put(extras, k, at(extras, k) * rules.decay), extras)


def noted(core: Core, is_record: Array, uses: Array, record: Array) -> tuple[Array, Array]:
    """Copy the uses if they are a record. Also return their number, for writes to wait on."""
    count = jnp.where(is_record, core.n_sets, 0)
    return lax.while_loop(
        lambda carry: carry[0] < count,
        lambda carry: (carry[0] + 1, put(carry[1], carry[0], at(uses, carry[0]))),
        (jnp.int32(0), record),
    )
