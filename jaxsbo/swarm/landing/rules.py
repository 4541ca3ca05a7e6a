"""Rules, which turn a bird's chances into bits."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import at, loop
from jaxsbo.engine.streams import Stream
from jaxsbo.options import check_option
from jaxsbo.swarm.view import Clock, Flock, View, ranks_of

Rule = Callable[[View, Array], Array]
# XLA hands a larger sum of floats to a library, which `fused` code cannot call.
FEW_BIRDS = 32


def standard(bird: View, p: Array) -> Array:
    return bird.uniform(0) < p


def complement(bird: View, p: Array) -> Array:
    return standard(bird, p) & (bird.own == 0)


def elitist(bird: View, p: Array) -> Array:
    return standard(bird, p) & (bird.best > 0)


def static(bird: View, p: Array) -> Array:
    return (p > 2 / 3) | (p > 1 / 3) & (bird.own > 0)


def roulette(bird: View, p: Array) -> Array:
    """Each bit comes from its own draw of a bird, with a chance proportional to 1/cost."""
    costs = bird.costs
    shares = jnp.where(costs == costs.min(), 1, costs.min() / costs).astype(jnp.float32)
    birds = jnp.arange(len(costs))
    if len(birds) <= FEW_BIRDS:
        ends = jnp.where(birds[:, None] >= birds[None], shares[None], 0).sum(1)
    else:
        ends = loop(0, len(birds), lambda k, ends: ends + (birds >= k) * at(shares, k), 0 * shares)
    drawn = (bird.uniform(1)[:, None] * ends[-1] >= ends[None, :-1]).sum(1, dtype=jnp.int32)
    return standard(bird, p) & (bird.bird(drawn) > 0)


RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (standard, complement, elitist, static, roulette)
}


def binarise(bird: View, p: Array, index: Array | int, *others: Rule) -> Array:
    """The new bits, by the rule at this index of RULES followed by `others`."""
    bird = bird._replace(stream=bird.stream.fork(-1))  # A move's draws are not used again.

    def bits(rule: Rule) -> Array:
        return jnp.broadcast_to(jnp.asarray(rule(bird, p), bool), p.shape)

    branches = [partial(bits, rule) for rule in (*RULES.values(), *others)]
    return branches[index]() if isinstance(index, int) else lax.switch(index, branches)


def apply_rule(
    rule: str | Rule, key: Array, p: Array, birds: Array, best: Array, costs: Array
) -> Array:
    """Return the bool bits `[bird, set]` that a rule, by name or as a function, makes of chances.

    `birds`, `best` and the birds' `costs` are the flock's before the move.
    """
    rule, costs = check_option("rule", rule), jnp.asarray(costs)
    function = RULES[rule] if isinstance(rule, str) else rule
    words, (population, n_sets) = jax.random.bits(key, (2,), jnp.uint32), jnp.shape(p)
    bits = [jnp.asarray(array, bool).astype(jnp.uint8) for array in (birds, best)]
    flock, sets = Flock(words, bits[0], costs, bits[1], costs.min()), jnp.arange(n_sets)

    def one(me: Array, p: Array) -> Array:
        bird = View(
            flock, Clock.at(0, 1), Stream(*words).fork(me), me, sets, {}, n_sets, ranks_of(costs)
        )
        return jnp.asarray(function(bird, p), bool)

    return jax.vmap(one)(jnp.arange(population), p)
