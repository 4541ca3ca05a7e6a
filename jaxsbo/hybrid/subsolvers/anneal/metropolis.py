"""Annealing over swaps by Metropolis's rule, in scalar loops for a CPU core.

It lowers an energy: the weight of what elements lack, plus a penalty on cost that is steeper above
a ceiling. The penalty adapts so that the walk keeps crossing the ceiling, and each best selection
under it is recorded. Where cost is the score, a record lowers the ceiling.

A step takes one set, of a random uncovered element or the next in turn, and judges adding it:
alone, or in place of a set that it overlaps, a random one or the weakest seen. It also judges one
plain drop. The best of these moves is made by Metropolis's rule. If none is, the element may grow
heavier. A set that was far from being taken sits out some turns. No step looks at all sets.

In a loop, a read of an array must feed any later write to it, or XLA copies the whole array.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, below
from jaxsbo.hybrid.subsolvers.anneal.penalty import KINK, adapted_penalty

STEP_WORK, FLIP_WORK = 40, 6  # in units of one element of a set that is judged
BLOCK = 256  # steps between changes of the temperature and the penalty
# A set sits out so many turns for each temperature by which its move failed, up to a limit.
WAIT_PER_HEAT, LONGEST_WAIT = 3.0, 50


class Core(NamedTuple):
    """The sets that a run searches, listed both ways. The last set and element are padding."""

    n_sets: Array
    n_elements: Array
    costs: Array  # int64
    losses: Array  # int64: each element's true weight
    demand: Array
    set_starts: Array
    set_elements: Array
    element_starts: Array
    element_sets: Array


class Schedule(NamedTuple):
    key: Array
    budget: Array  # counted work
    hottest: Array
    coldest: Array
    focus: Array  # the share of steps that begin at an uncovered element
    rise: Array  # of that element's weight, if the step makes no move
    worths: Array  # the share of its weight that a set gains, if it lacks none, one or more
    most_sets: Array
    maximises: Array


class Position(NamedTuple):
    """What one call hands to the next."""

    chosen: Array  # sets, in the first `n_chosen` places
    n_chosen: Array
    weights: Array
    penalty: Array
    ceiling: Array  # A record costs at most this,
    most_loss: Array  # and loses at most this.


class Record(NamedTuple):
    chosen: Array
    n_chosen: Array  # -1 if there is none


class State(NamedTuple):
    now: Position
    cost: Array
    loss: Array
    lacks: Array  # by element: its demand less its count
    holders: Array  # its chosen sets, first in its stretch of `element_sets`
    listed: Array  # the uncovered elements, and some that have been covered since
    n_listed: Array
    is_listed: Array
    drop_losses: Array  # by chosen set: the energy that dropping it adds
    places: Array  # in `chosen`, or -1
    waits: Array
    turn: Array
    weakest: Array
    step: Array
    work: Array


def anneal_one(depth: int, _: tuple[()], inputs: tuple) -> tuple[Position, Record]:
    """Anneal until the work is done. A swap is judged exactly for demands up to `depth`."""
    return as_one_run(lambda: _anneal(depth, *inputs))


def _anneal(depth: int, core: Core, plan: Schedule, start: Position) -> tuple[Position, Record]:
    def block(carry: tuple[State, Record]) -> tuple[State, Record]:
        state, record = carry
        heat = plan.hottest * (plan.coldest / plan.hottest) ** (state.work / plan.budget)

        def step(_: Array, carry: tuple[State, Record, Array]) -> tuple[State, Record, Array]:
            state, record = _note_record(plan, *carry[:2])
            state = _step(depth, core, plan, heat, state)
            return state, record, carry[2] + (state.cost > state.now.ceiling)

        state, record, over = loop(0, BLOCK, step, (state, record, jnp.int32(0)))
        penalty = adapted_penalty(state.now.penalty, over / BLOCK)
        return state._replace(
            now=state.now._replace(penalty=jnp.clip(penalty, 1e-30, 1e30))
        ), record

    carry = _begin(core, plan, start), Record(jnp.zeros_like(start.chosen), jnp.int32(-1))
    state, record = lax.while_loop(lambda carry: carry[0].work < plan.budget, block, carry)
    return state.now, record


def _begin(core: Core, plan: Schedule, start: Position) -> State:
    m, n, zero = len(core.demand), len(core.costs), jnp.int32(0)
    state = State(
        now=start._replace(chosen=jnp.full(n, n - 1, jnp.int32), n_chosen=zero),
        cost=jnp.int64(0),
        loss=core.losses.sum(),
        lacks=core.demand,
        holders=jnp.full_like(core.element_sets, n - 1),
        listed=jnp.arange(m, dtype=jnp.int32),
        n_listed=core.n_elements,
        is_listed=jnp.ones(m, jnp.int32),
        drop_losses=jnp.zeros(n),
        places=jnp.full(n, -1, jnp.int32),
        waits=jnp.zeros(n, jnp.int32),
        turn=zero,
        weakest=jnp.int32(n - 1),
        step=zero,
        work=jnp.int64(0),
    )
    state = loop(0, start.n_chosen, lambda k, s: _add(core, plan, s, at(start.chosen, k)), state)
    return state._replace(work=jnp.int64(0))


def _note_record(plan: Schedule, state: State, record: Record) -> tuple[State, Record]:
    now = state.now
    is_record = (state.cost <= now.ceiling) & (state.loss <= now.most_loss)
    count = jnp.where(is_record, now.n_chosen, 0)
    copied, chosen = lax.while_loop(
        lambda carry: carry[0] < count,
        lambda carry: (carry[0] + 1, put(carry[1], carry[0], at(now.chosen, carry[0]))),
        (jnp.int32(0), record.chosen),
    )
    now = now._replace(
        ceiling=jnp.where(is_record & ~plan.maximises, state.cost - 1, now.ceiling),
        most_loss=jnp.where(is_record & plan.maximises, state.loss - 1, now.most_loss),
        n_chosen=jnp.maximum(now.n_chosen, copied),  # only puts later writes after the copying
    )
    record = Record(chosen, jnp.where(is_record, count, record.n_chosen))
    return state._replace(now=now, work=state.work + count // 2), record


def _step(depth: int, core: Core, plan: Schedule, heat: Array, state: State) -> State:
    stream = Stream(plan.key[0], plan.key[1]).fork(state.step)
    is_focused = stream.uniform(0) < plan.focus
    state, element = _uncovered_element(state, stream)
    state, in_turn = _next_in_turn(core, state, ~is_focused)
    first, end = at(core.element_starts, element), at(core.element_starts, element + 1)
    new = jnp.where(
        is_focused, at(core.element_sets, first + _below(stream, 2, end - first)), in_turn
    )
    # A loop of one turn: else XLA repeats these reads after the writes below, from copies.
    change, added, dropped, weakest = loop(
        0,
        state.work >= 0,
        lambda turn, _: _best_move(depth, core, plan, state, new + turn, stream),
        (jnp.float64(0), new, new, new),
    )
    # With nothing uncovered the only way on is down.
    is_made = (change < -heat * jnp.log(stream.uniform(3))) | (state.loss == 0) & (added < 0)
    wait = jnp.clip((change / heat - 2) * WAIT_PER_HEAT, 0, LONGEST_WAIT)
    size = at(core.set_starts, new + 1) - at(core.set_starts, new)
    state = state._replace(
        waits=put(state.waits, jnp.where(is_made, dropped, new), jnp.where(is_made, 0, wait)),
        weakest=weakest,
        step=state.step + 1,
        work=state.work + STEP_WORK + size,
    )
    rises = ~is_made & (plan.rise > 0) & (state.n_listed > 0)
    state = loop(0, rises, lambda _, s: _raise_weight(core, plan, s, element), state)
    state = loop(0, is_made & (dropped >= 0), lambda _, s: _drop(core, plan, s, dropped), state)
    return loop(0, is_made & (added >= 0), lambda _, s: _add(core, plan, s, added), state)


def _uncovered_element(state: State, stream: Stream) -> tuple[State, Array]:
    """A random one, if there is any. Covered ones that it meets leave the list."""

    def is_stale(carry: tuple) -> Array:
        return (at(state.lacks, carry[1]) <= 0) & (carry[3] > 0)

    def draw_again(carry: tuple) -> tuple:
        place, element, listed, count, is_listed = carry
        listed = put(listed, place, at(listed, count - 1))
        place = _below(stream, 16 + count, count - 1)
        return place, at(listed, place), listed, count - 1, put(is_listed, element, 0)

    place = _below(stream, 1, state.n_listed)
    carry = place, at(state.listed, place), state.listed, state.n_listed, state.is_listed
    _, element, listed, count, is_listed = lax.while_loop(is_stale, draw_again, carry)
    return state._replace(listed=listed, n_listed=count, is_listed=is_listed), element


def _next_in_turn(core: Core, state: State, is_wanted: Array) -> tuple[State, Array]:
    def look(carry: tuple) -> tuple:
        turn, waits, _, work = carry
        turn = jnp.where(turn + 1 < core.n_sets, turn + 1, 0)
        waits = put(waits, turn, jnp.maximum(at(waits, turn), 0) - 1)
        return turn, waits, at(waits, turn) >= 0, work + 1

    carry = state.turn, state.waits, is_wanted, state.work
    turn, waits, _, work = lax.while_loop(lambda carry: carry[2], look, carry)
    return state._replace(turn=turn, waits=waits, work=work), turn


def _best_move(
    depth: int, core: Core, plan: Schedule, state: State, new: Array, stream: Stream
) -> tuple[Array, Array, Array, Array]:
    """Its change of energy, the sets that it adds and drops or -1, and the weakest set seen."""
    now, is_out = state.now, at(state.places, new) < 0
    first, end = at(core.set_starts, new), at(core.set_starts, new + 1)

    def holder(element: Array, level: Array | int) -> Array:
        return at(state.holders, at(core.element_starts, element) + level)

    def overlapping(name: int) -> Array:
        element = at(core.set_elements, first + _below(stream, name, end - first))
        return holder(
            element, _below(stream, name + 1, jnp.minimum(at(core.demand, element), depth))
        )

    def weakness(held: Array) -> Array:
        ratio = at(core.costs, held) / (at(state.drop_losses, held) + 1e-30)
        return jnp.where(at(state.places, held) < 0, -1, abs(ratio))

    other = at(now.chosen, _below(stream, 4, now.n_chosen))
    weakest = jnp.where(weakness(other) > weakness(state.weakest), other, state.weakest)
    rivals = overlapping(5), overlapping(7), weakest, other

    def judge(place: Array, sums: tuple) -> tuple:
        element = at(core.set_elements, place)
        lack, weight = at(state.lacks, element), at(now.weights, element)
        gain = weight * _worth(plan, lack)
        kept = weight * _worth(plan, lack + 1) - gain  # of the drop loss of a set that holds it
        holders = [holder(element, level) for level in range(depth)]
        if depth > 1:  # Past its demand, an element's stretch may have ended.
            demand = at(core.demand, element)
            holders[1:] = [held | (demand - 1 - k) >> 31 for k, held in enumerate(holders)][1:]
        holds = (sum(held == rival for held in holders) for rival in rivals)
        return sums[0] + gain, *(s + kept * h for s, h in zip(sums[1:], holds, strict=True))

    gain, *kept = loop(first, jnp.where(is_out, end, first), judge, (jnp.float64(0),) * 5)

    def penalised(more: Array) -> Array:
        over = state.cost - now.ceiling
        return now.penalty * (more + KINK * (abs(over + more) - abs(over)))

    def dropping(held: Array, more: Array | int) -> Array:
        change = at(state.drop_losses, held) + penalised(more - at(core.costs, held))
        return jnp.where(at(state.places, held) < 0, jnp.inf, change)

    cost, none = at(core.costs, new), jnp.int32(-1)
    gain, lone = jnp.where(is_out, gain, -jnp.inf), jnp.where(state.step % 2, other, weakest)
    moves = [(dropping(r, cost) - gain - k, new, r) for r, k in zip(rivals, kept, strict=True)]
    moves.append(
        (jnp.where(now.n_chosen < plan.most_sets, penalised(cost) - gain, jnp.inf), new, none)
    )
    best = dropping(lone, 0), none, lone
    for move in moves:
        is_better = (move[0] < best[0]) & (state.loss > 0)
        best = jax.tree.map(lambda a, b, takes=is_better: jnp.where(takes, a, b), move, best)
    return best[0], best[1], jnp.where(jnp.isinf(best[0]), none, best[2]), weakest


def _worth(plan: Schedule, lack: Array) -> Array:
    """The share of an element's weight that one more set gains."""
    # A table, since a choice between floats compiles to a branch that is hard to predict.
    return at(plan.worths, jnp.clip(lack, 0, 2))


def _below(stream: Stream, name: Array | int, count: Array) -> Array:
    return below(stream.bits(name), count)


def _change_drop_losses(state: State, first: Array, count: Array, change: Array) -> State:
    def one(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return carry[0] + 1, add(carry[1], at(state.holders, carry[0]), change)

    end = jnp.where(change == 0, first, first + count)
    reached, drop_losses = lax.while_loop(
        lambda carry: carry[0] < end, one, (first, state.drop_losses)
    )
    return state._replace(drop_losses=drop_losses, work=state.work + (reached - first))


def _raise_weight(core: Core, plan: Schedule, state: State, element: Array) -> State:
    lack, now = at(state.lacks, element), state.now
    first, count = at(core.element_starts, element), at(core.demand, element) - lack
    state = _change_drop_losses(state, first, count, plan.rise * _worth(plan, lack + 1))
    return state._replace(now=now._replace(weights=add(now.weights, element, plan.rise)))


def _add(core: Core, plan: Schedule, state: State, new: Array) -> State:
    def cover(place: Array, state: State) -> State:
        element = at(core.set_elements, place)
        lacks, weight = add(state.lacks, element, -1), at(state.now.weights, element)
        lack, first = at(lacks, element), at(core.element_starts, element)
        others, gain = at(core.demand, element) - lack - 1, weight * _worth(plan, lack + 1)
        state = state._replace(
            lacks=lacks,
            holders=put(state.holders, first + others, new),
            drop_losses=add(state.drop_losses, new, gain),
            loss=state.loss - jnp.where(lack == 0, at(core.losses, element), 0),
        )
        return _change_drop_losses(state, first, others, gain - weight * _worth(plan, lack + 2))

    now, first, end = state.now, at(core.set_starts, new), at(core.set_starts, new + 1)
    state = state._replace(
        now=now._replace(chosen=put(now.chosen, now.n_chosen, new), n_chosen=now.n_chosen + 1),
        cost=state.cost + at(core.costs, new),
        drop_losses=put(state.drop_losses, new, 0),
        places=put(state.places, new, now.n_chosen),
        work=state.work + FLIP_WORK * (end - first),
    )
    return loop(first, end, cover, state)


def _drop(core: Core, plan: Schedule, state: State, old: Array) -> State:
    def uncover(place: Array, state: State) -> State:
        element = at(core.set_elements, place)
        lacks, weight = add(state.lacks, element, 1), at(state.now.weights, element)
        lack, first = at(lacks, element), at(core.element_starts, element)
        others = at(core.demand, element) - lack
        own = lax.while_loop(lambda own: at(state.holders, own) != old, lambda own: own + 1, first)
        holders = put(state.holders, own, at(state.holders, first + others))
        is_listed = put(state.is_listed, element, _listing(at(state.is_listed, element), lack))
        state = state._replace(
            lacks=lacks,
            holders=put(holders, first + others, len(core.costs) - 1),
            listed=put(state.listed, state.n_listed, element),
            n_listed=state.n_listed + (at(is_listed, element) == 2),
            is_listed=is_listed,
            loss=state.loss + jnp.where(lack == 1, at(core.losses, element), 0),
        )
        change = weight * (_worth(plan, lack + 1) - _worth(plan, lack))
        return _change_drop_losses(state, first, others, change)

    now, first, end = state.now, at(core.set_starts, old), at(core.set_starts, old + 1)
    place = at(state.places, old)
    chosen = put(now.chosen, place, at(now.chosen, now.n_chosen - 1))
    state = state._replace(
        now=now._replace(chosen=chosen, n_chosen=now.n_chosen - 1),
        cost=state.cost - at(core.costs, old),
        places=put(put(state.places, at(chosen, place), place), old, -1),
        work=state.work + FLIP_WORK * (end - first),
    )
    return loop(first, end, uncover, state)


def _listing(was: Array, lack: Array) -> Array:
    """0 for an element that is not listed, 2 for one that joins the list now, and else 1."""
    return jnp.where(was > 0, 1, jnp.where(lack > 0, 2, 0))
