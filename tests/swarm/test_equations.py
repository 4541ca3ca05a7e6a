"""Each equation against values worked out by hand or with the standard library."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxsbo.engine.programs import CPU_OPTIONS
from jaxsbo.engine.streams import Stream, run_key
from jaxsbo.options import Options
from jaxsbo.swarm import iteration, levy
from jaxsbo.swarm.landing import rules, transfers
from jaxsbo.swarm.methods import aoa, bandit, control, ga, gwo, hba, psa, pso, sboa, sca, tdo, woa
from jaxsbo.swarm.recipe import Recipe
from jaxsbo.swarm.view import Axes, Clock, Flock, Moment, View, ranks_of

STREAM = Stream(*jnp.asarray(run_key(0, 0)))


def view(s=0.5, third=0, uniform=0.25, heads=(), number=0.25, **others):
    """All four pairs of own bit and best's bit, with loaded draws. Each of `uniform` and
    `number` is one value for all draws, or a list of them."""
    birds = {
        0: jnp.array([1.0, 1, 0, 0]),
        1: jnp.array([0.0, 1, 1, 0]),
        2: jnp.array([1.0, 0, 0, 1]),
    }
    return SimpleNamespace(
        own=jnp.array([0.0, 0, 1, 1]),
        best=jnp.array([0.0, 1, 0, 1]),
        clock=Clock(jnp.float32(s), jnp.int32(third)),
        anyone=birds.get,
        bird=lambda index: birds[int(index)],
        ranked=birds.get,
        progress=jnp.float32(s),
        uniform=lambda draw: jnp.full(4, np.resize(uniform, 9)[draw]),
        number=lambda draw: jnp.float32(np.resize(number, 9)[draw]),
        normal=lambda draw: jnp.full(4, [2.0, -8.0][draw]),
        coin=lambda draw: jnp.bool_(draw in heads),
        **{"params": {"beta": 1.5}} | others,
    )


def close(values, expected):
    np.testing.assert_allclose(values, expected, rtol=2e-6, atol=2e-7)


def test_the_three_stages_of_the_hunt():
    close(sboa.hunt(view(third=0)), [0.25, 0, 0.75, 1])
    pull = math.exp(0.0625) * 1.5
    close(sboa.hunt(view(third=1)), [0, 1 + pull, -pull, 1])
    leap = 0.25**1.5 * 0.5 * 0.6965745 * 2 / 4  # Mantegna's sigma for 1.5; 8 ** (2/3) is 4
    close(sboa.hunt(view(s=0.75, third=2)), [0, 1, leap, 1 + leap])


@pytest.mark.parametrize(("t", "third"), [(0, 0), (199, 0), (200, 1), (399, 1), (400, 2), (599, 2)])
def test_the_stages_change_at_exact_thirds(t, third):
    clock = Clock.at(t, 600)
    assert (clock.third, clock.progress) == (third, pytest.approx(t / 600))


def test_the_two_escapes():
    close(sboa.escape(view(heads=[3])), [0, 1, -0.125, 0.875])
    close(sboa.escape(view()), [0.25, 0, 0.75, 1])
    close(sboa.escape(view(heads=[1])), [0.25, 0, 0.5, 0.75])


def test_an_endless_levy_step_lands_for_sure_and_spoils_no_zero_bit():
    flight = levy.levy_step(jnp.float32(5), jnp.float32(0), 1.5)
    assert 0 * flight == 0
    for index, name in enumerate(transfers.TRANSFERS):
        moved = jnp.array([flight, jnp.inf, 3e38, -jnp.inf])
        close(transfers.transfer(index, moved), [name[0] != "X"] * 3 + [name[0] != "S"])


TRANSFERS = {
    "S1": lambda d: 1 / (1 + math.exp(-2 * d)),
    "S2": lambda d: 1 / (1 + math.exp(-d)),
    "S3": lambda d: 1 / (1 + math.exp(-d / 2)),
    "S4": lambda d: 1 / (1 + math.exp(-d / 3)),
    "V1": lambda d: abs(math.erf(d * math.sqrt(math.pi) / 2)),
    "V2": lambda d: abs(math.tanh(d)),
    "V3": lambda d: abs(math.sin(math.atan(d))),
    "V4": lambda d: abs(math.atan(d * math.pi / 2)) / (math.pi / 2),
    **{
        f"X{k}": lambda d, a=a: 1 / (1 + math.exp(a * d))
        for k, a in enumerate((2, 1, 0.5, 1 / 3), 1)
    },
    **{
        f"Z{k}": lambda d, a=a: (-math.expm1(-a * abs(d))) ** 0.5
        for k, a in enumerate((1, 2, 5, 10), 1)
    },
}


@pytest.mark.parametrize("name", TRANSFERS)
def test_transfer_functions(name):
    points = [-7.0, -1.0, -0.1, 0.0, 0.5, 1.0, 3.0] * 32  # enough to fill the widest vectors
    index = list(transfers.TRANSFERS).index(name)
    compiled = jax.jit(transfers.transfer, compiler_options=CPU_OPTIONS)
    expected = [TRANSFERS[name](d) for d in points]
    close(compiled(index, jnp.array(points)), expected)
    close(transfers.TRANSFERS[name](jnp.array(points)), expected)
    assert transfers.keeps_zero(jnp.int32(index)) == (TRANSFERS[name](0) == 0)


@pytest.mark.parametrize(
    ("rule", "p", "bits"),
    [
        *[(rule, 0.2, [0, 0, 0, 0]) for rule in ("standard", "complement", "elitist", "static")],
        ("standard", 0.3, [1, 1, 1, 1]),
        ("complement", 0.3, [1, 1, 0, 0]),
        ("elitist", 0.3, [0, 1, 0, 1]),
        ("static", 1 / 3, [0, 0, 0, 0]),
        ("static", 2 / 3, [0, 0, 1, 1]),
        ("static", 0.7, [1, 1, 1, 1]),
    ],
)
def test_rules(rule, p, bits):
    assert rules.RULES[rule](view(), jnp.full(4, p)).tolist() == bits


def flock_of(birds, costs, memory=()):
    birds, costs = jnp.asarray(birds, jnp.uint8), jnp.asarray(costs, jnp.float32)
    return Flock(jnp.zeros(2, jnp.uint32), birds, costs, birds[costs.argmin()], costs.min(), memory)


@pytest.mark.parametrize(
    ("costs", "p", "share"), [([1, 3], 1, 0.75), ([3, 1], 0.5, 0.125), ([0, 2], 1, 1)]
)
def test_roulette_draws_birds_by_one_over_cost(costs, p, share):
    n = 20_000
    seen = View(flock_of([[1] * n, [0] * n], costs), Clock.at(0, 1), STREAM, 1, jnp.arange(n))
    assert rules.roulette(seen, jnp.full(n, p)).mean() == pytest.approx(share, abs=0.01)


def test_wolves_follow_the_three_cheapest():
    flock = flock_of(np.eye(5), [4, 2, 9, 2, 3])
    seen = View(flock, Clock.at(0, 1), STREAM, 0, jnp.arange(5), ranks=ranks_of(flock.costs))
    assert [int(seen.ranked(rank).argmax()) for rank in range(5)] == [1, 3, 4, 0, 2]
    # With a = 1 and U = 1/4, a leader's bit l gives l + |l/2 - x|/2.
    close(gwo.encircle(view(params={"a": 1, "c": 2})), [2.5 / 3, 2.5 / 3, 2.25 / 3, 2.25 / 3])


def flock_view(method, flock, params):
    return Recipe.as_written(Options(method)).flock_view(flock, Moment(1, Clock.at(1, 2), params))


def test_particles_keep_their_best_and_a_capped_velocity(monkeypatch):
    monkeypatch.setattr(Stream, "uniform", lambda stream, sets: jnp.full(sets.shape, 0.04))
    own_best = jnp.array([[0, 0, 0], [1, 1, 0]], jnp.uint8)
    memory = pso.Memory(jnp.full((2, 3), 0.02), own_best, jnp.array([9.0, 5.0]))
    flock = flock_of([[1, 0, 0], [0, 0, 1]], [3, 7], memory)
    memory = pso.accelerate(flock_view("pso", flock, pso.METHOD.params | {"w": 0.5}))
    assert memory.own_best.tolist() == [[1, 0, 0], [1, 1, 0]]
    assert memory.own_best_costs.tolist() == [3, 5]
    close(memory.velocity, [[0.01, 0.01, 0.01], [0.1, 0.09, -0.1]])
    axes = Axes(True, True), Axes(True, True), Axes(False, False)
    flock = flock._replace(memory=memory)
    seen = View(flock, Clock.at(1, 2), STREAM, 1, jnp.arange(3), memory_axes=axes)
    close(pso.fly(seen), [0.1, 0.09, 0.9])


def test_whales_encircle_search_and_spiral():
    # A = -1/2 and C = 1/2 give best + |best/2 - x|/2; with A = -1 the leader is a random bird.
    close(woa.hunt(view(heads=[4], params={"a": 1, "b": 1})), [0, 1.25, 0.5, 1.25])
    close(woa.hunt(view(heads=[4], params={"a": 2, "b": 1})), [1.5, 0, 1, 1.5])
    curl = -math.exp(-1)  # t = -1/2, and b = 2
    close(woa.hunt(view(params={"a": 1, "b": 2})), [0, 1 + curl, curl, 1])


@pytest.mark.parametrize(("third", "wave"), [(0.25, 0.5), (0.75, math.sqrt(3) / 2)])
def test_the_sine_and_the_cosine(third, wave):
    moved = sca.oscillate(view(uniform=[1 / 12, 0.125, third], params={"a": 2}))
    close(moved, [0, 0.5 * wave, 1 + 2 * wave, 1 + 1.5 * wave])


@pytest.mark.parametrize(
    ("draws", "at_0", "at_1"),
    [([0.2, 0.7], 0, 0.8), ([0.2, 0.2], 0, 0.2), ([0.7, 0.7], 0, 0.8), ([0.7, 0.2], 0.2, 1)],
)
def test_the_four_arithmetic_operators_within_their_bounds(draws, at_0, at_1):
    params = {"moa": 0.5, "alpha": 5, "mu": 0.4}  # At s = 1/32, MOP is 1/2.
    close(aoa.calculate(view(1 / 32, uniform=draws, params=params)), [at_0, at_1] * 2)


def test_the_pendulum():
    pendulum = math.exp(-0.5)
    close(psa.swing(view(uniform=1 / 6, params={"a": 2})), [0, pendulum, 1 - pendulum, 1])


def test_badgers_dig_and_follow_the_honeyguide():
    known = {
        "params": {"beta": 6, "c": 2},
        "me": 0,
        "costs": np.zeros(3),
        "number": [0.25, 0.5, 0.5, 0.5],
    }
    step = math.exp(-0.5)  # r·α
    close(hba.forage(view(heads=[5], **known)), [0, 1 + step, -step, 1])
    close(hba.forage(view(**known)), [0, 1 - step, step, 1])
    dug, smell = hba.forage(view(heads=[4, 5], **known)), 6 * 0.25 / (4 * math.pi)
    close(dug[:3], [0, 1 + smell + 2 * step, -2 * step])
    assert 1e14 < dug[3] < math.inf  # The bird is at the prey, and its neighbour is not.


def test_devils_approach_a_cheaper_bird_leave_a_dearer_one_and_chase():
    def feed(costs, uniform):
        return tdo.feed(view(me=0, costs=jnp.array(costs), uniform=uniform))

    close(feed([2, 1, 9], 0.25), [0, 0.25, 1, 0.75])
    close(feed([2, 1, 9], [0, 0.75, 0.25]), [0, 0.25, 0.75, 0.5])
    close(feed([2, 2, 1], 0.25), [0, -0.25, 1, 1.25])
    close(tdo.chase(view(params={"radius": 0.01})), [0, 0, 0.995, 0.995])


@pytest.mark.parametrize(
    ("me", "flips", "child"), [(0, 1, [1, 1, 1, 0]), (1, 1, [0, 1, 0, 0]), (0, 1.1, [0, 0, 0, 1])]
)
def test_children_are_crossed_and_mutated(me, flips, child):
    known = {"sets": jnp.arange(4), "n_sets": jnp.int32(4), "params": {"cut": 0.5, "flips": flips}}
    close(ga.breed(view(me=me, **known)), child)


@pytest.mark.parametrize(("uniform", "bits"), [(0.69, [0, 1, 0, 1]), (0.71, [0, 0, 0, 0])])
def test_the_control_keeps_the_best_covers_sets_with_a_fixed_chance(uniform, bits):
    bird, [(curve, rule)] = (
        view(uniform=uniform, params=control.METHOD.params),
        control.METHOD.landing,
    )
    assert rules.RULES[rule](bird, curve(control.METHOD.phases[0].move(bird))).tolist() == bits


def test_the_bandit_tries_every_arm_and_then_favours_the_one_that_pays():
    seen, arms = flock_view("bandit", flock_of([[1]], [999]), bandit.METHOD.params), []
    seen, learn = seen._replace(memory=bandit.untried(seen)), jax.jit(bandit.learn)
    for _ in range(60):
        memory = learn(seen)
        arms.append(int(memory.arm))
        seen = seen._replace(memory=memory, best_cost=seen.best_cost - (arms[-1] == 5))
    assert arms[:8] == list(range(8)) and arms.count(5) > 45


def test_diversity_is_the_share_on_which_two_random_birds_differ():
    assert iteration.diversity(flock_of([[1, 1, 0, 0], [1, 0, 0, 0]], [1, 1]), jnp.int32(2)) == 0.25


def test_stream_are_uniform_normal_and_unrelated():
    sets = jnp.arange(50_000)
    draws = np.array([STREAM.fork(a).fork(b).uniform(sets) for a in range(3) for b in range(3)])
    assert min(stats.kstest(row, "uniform").pvalue for row in draws) > 1e-3
    assert stats.kstest(np.asarray(STREAM.normal(sets)), "norm").pvalue > 1e-3
    shifted = np.vstack([draws[:, 1:], draws[:, :-1]])
    assert np.abs(np.corrcoef(shifted) - np.eye(18)).max() < 0.02
