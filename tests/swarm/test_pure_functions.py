"""The functions for users' own loops, and the faster kernels against them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import PartitionSpec as Spec
from scipy import stats
from small_problems import COSTS, course, plain_greedy, random_problem

import jaxsbo
from jaxsbo import swarm
from jaxsbo.engine import devices
from jaxsbo.swarm.iteration import real_sets
from jaxsbo.swarm.landing.kernels import land_in_turn, land_together
from jaxsbo.swarm.repair.layouts import lay_out
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.repair.words import list_sets, unpack

PROBLEM = random_problem(1, "ties", 60, 110)
BIRDS = np.random.default_rng(0).random((6, 110)) < np.linspace(0, 0.5, 6)[:, None]


@pytest.fixture(autouse=True)
def _started():
    devices.prepare()


def plain_prune(problem, bits):
    bits = bits.copy()
    for column in np.argsort(problem.costs, kind="stable")[::-1]:
        if bits[column]:
            bits[column] = False
            bits[column] = len(problem.uncovered(np.flatnonzero(bits))) > 0
    return bits


def test_coverage_is_the_sparse_product_under_jit_vmap_and_shard_map():
    incidence, expected = swarm.incidence(PROBLEM), BIRDS @ PROBLEM.matrix.toarray().T.astype(int)
    assert np.array_equal(incidence.todense(), PROBLEM.matrix.toarray())
    each = jax.jit(jax.vmap(swarm.coverage, (None, 0)))
    shards = {"mesh": devices.mesh_for(devices.cpus(), 2), "out_specs": Spec("runs")}
    sharded = jax.shard_map(
        swarm.coverage, in_specs=(Spec(), Spec("runs")), check_vma=False, **shards
    )
    for function in (swarm.coverage, each, jax.jit(sharded)):
        assert np.array_equal(function(incidence, BIRDS), expected)
    assert np.array_equal(swarm.coverage(incidence, BIRDS.astype(np.float32)), expected)
    with pytest.raises(jaxsbo.InputError, match="110 sets"):
        swarm.coverage(incidence, BIRDS.T)


@jax.jit
def land(tables, starts):
    arguments = tables, lambda bird, sets: starts[bird, sets], jnp.full(len(starts), jnp.inf)
    if isinstance(tables.layout, Rows):
        words, costs, _ = land_in_turn(*arguments, *list_sets(real_sets(tables), tables.n_sets))
        return unpack(words), costs
    return land_together(*arguments)[:2]


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("layout", ["rows", "products", "rounds"])
@pytest.mark.slow
def test_repair_and_pruning_are_the_plain_ones_and_every_kernel_agrees(layout, kind):
    problem = random_problem(2, kind, 60, 110)
    greedy = np.array([plain_greedy(problem, bits) for bits in BIRDS], bool)
    expected = np.array([plain_prune(problem, bits) for bits in greedy])
    tables = lay_out(problem.matrix, problem.costs, problem.costs, layout, 1, "prune")
    with devices.settings():
        incidence = swarm.incidence(problem)
        assert np.array_equal(jax.jit(swarm.greedy_repair)(incidence, problem.costs, BIRDS), greedy)
        assert np.array_equal(jax.jit(swarm.prune)(incidence, problem.costs, greedy), expected)
        covers, costs = land(tables, np.pad(BIRDS, ((0, 0), (0, len(tables.costs) - 110))))
    assert np.array_equal(np.argwhere(np.asarray(covers)), np.argwhere(expected))
    np.testing.assert_allclose(costs, expected @ problem.costs, rtol=1e-14)


@pytest.mark.slow
def test_pruning_in_short_calls_waits_for_the_whole_cover(monkeypatch):
    problem = random_problem(1, "ties", 300, 400, 0.004)
    options = {"runs": 1, "iterations": 3, "repair": "prune"}  # Slices take one run a device.
    whole = jaxsbo.solve(problem, "bandit", **options)
    monkeypatch.setattr("jaxsbo.swarm.repair.layouts.MOST_PRODUCT_BYTES", 0)
    monkeypatch.setattr("jaxsbo.swarm.batch.Batch.is_sliced", True)
    monkeypatch.setattr("jaxsbo.swarm.slices.NONZEROS_PER_CALL", 0)
    assert course(jaxsbo.solve(problem, "bandit", kernels="gpu", **options)) == course(whole)


@pytest.mark.slow
def test_rules_for_a_whole_flock():
    def apply(rule, p):
        flock = BIRDS, BIRDS[3], np.arange(6.0)
        return swarm.apply_rule(rule, jax.random.key(0), jnp.full(BIRDS.shape, p), *flock)

    assert np.array_equal(apply("complement", 1.0), ~BIRDS)
    assert (apply("elitist", 1.0) == BIRDS[3]).all()
    assert (apply(lambda bird, p: bird.ranked(2), 0.0) == BIRDS[2]).all()
    drawn = np.asarray(apply("standard", 0.3))
    assert drawn.mean() == pytest.approx(0.3, abs=0.06) and len(np.unique(drawn, axis=0)) == 6


def test_levy_flights_are_cauchy_at_beta_1_and_have_mantegnas_tail():
    cauchy = swarm.levy_flight(jax.random.key(0), (200, 100), 1.0)
    assert cauchy.shape == (200, 100) and stats.kstest(np.ravel(cauchy), "cauchy").pvalue > 1e-3
    steps = np.abs(swarm.levy_flight(jax.random.key(1), (400_000,)))
    assert (steps > 5).mean() / (steps > 20).mean() == pytest.approx(4**1.5, rel=0.1)


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1, 2**32, 2**64 - 1])
def test_run_key_under_vmap_is_numpys_seed_sequence(seed):
    runs = np.array([0, 1, 30, 999_999])
    expected = [np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(2) for run in runs]
    assert np.array_equal([swarm.run_key(seed, int(run)) for run in runs], expected)
    assert np.array_equal(jax.vmap(lambda run: swarm.run_key(seed, run))(runs), expected)
    with devices.settings():
        assert np.array_equal(jax.vmap(swarm.run_key)(np.full(4, seed, np.uint64), runs), expected)


@pytest.mark.slow
def test_a_swarm_takes_parameters_and_repeats_solve():
    options = {"iterations": 9, "params": {"c": lambda t: 2 - t / 8}, "repair": "prune"}
    built = swarm.Swarm.build(PROBLEM, "gwo", **options)

    def run(number):
        flock = built.init(swarm.run_key(0, number))
        return jax.lax.fori_loop(0, 9, lambda t, flock: built.step(flock, t), flock).best

    covers = [np.flatnonzero(best).tolist() for best in jax.vmap(run)(jnp.arange(4))]
    assert covers == jaxsbo.solve(PROBLEM, "gwo", runs=4, **options).run_covers
