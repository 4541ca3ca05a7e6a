"""Methods, transfer functions, rules and repairs that a user writes."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from small_problems import course, random_problem

import jaxsbo
from jaxsbo import InputError, swarm
from jaxsbo.engine import devices, programs
from jaxsbo.options import METHODS, Options
from jaxsbo.swarm import Method, Phase, Ramp
from jaxsbo.swarm.methods import method_of
from jaxsbo.swarm.probing import Sizes, code_digest, probed, recipe_for
from jaxsbo.swarm.recipe import Recipe

PROBLEM, SHORT = random_problem(1, "ties", 60, 110), {"runs": 4, "iterations": 9}
PULL = {"strength": 1.0}


def swing(bird):
    wave = jnp.cos(6.28 * bird.uniform(0))
    return bird.best + bird.params["reach"] * wave * (bird.best - bird.anyone(1))


def drift(bird):
    return bird.memory["trail"] + bird.memory["own"] * (bird.ranks[bird.me] < 5)


def remember(flock):
    trail = 0.9 * flock.memory["trail"] + 0.1 * flock.birds.mean(0)
    return {"trail": trail, "own": (flock.memory["own"] + flock.birds) / 2}


MINE = Method(
    "mine",
    [Phase(swing, keep="if cheaper"), Phase(drift, keep="always")],
    params={"reach": 1.0},
    memory=lambda flock: {"trail": flock.best, "own": flock.birds},
    remember=remember,
)


def one_phase(move, **more):
    return Method("mine", [Phase(move)], **more)


def recipe(method, **options):
    devices.prepare()
    with devices.settings():
        return recipe_for(Options(method, **options), PROBLEM.matrix)


def solve_on_both_kernels(method, **options):
    on_cpu, on_gpu = (
        jaxsbo.solve(PROBLEM, method, kernels=kind, **SHORT | options) for kind in ("cpu", "gpu")
    )
    assert course(on_cpu) == course(on_gpu)
    return on_cpu


@pytest.mark.slow
def test_a_method_with_two_phases_and_a_memory_gets_the_same_covers_from_both_kernels():
    result = solve_on_both_kernels(MINE, params={"reach": optax.linear_schedule(2, 0, 9)})
    assert (result.method, result.evaluations) == ("mine", 10 + 9 * 20)
    assert result.cost < min(history[0] for history in result.histories) / 2


@pytest.mark.slow
def test_all_options_of_landing_together():
    options = {"transfer": lambda d: jnp.abs(jnp.sin(d)), "repair": "prune", "chaos": "logistic"}
    options["rule"] = lambda bird, p: (bird.uniform(0) < p) & (bird.ranked(1) > 0)
    result = solve_on_both_kernels(MINE, **options)
    for cover in result.run_covers:
        assert all(len(PROBLEM.uncovered([j for j in cover if j != out])) for out in cover)


@pytest.mark.slow
def test_sboa_written_from_outside_is_sboa():
    ours = method_of("sboa")
    copy = Method("copy", ours.phases, ours.params)
    assert course(jaxsbo.solve(PROBLEM, copy, **SHORT)) == course(
        jaxsbo.solve(PROBLEM, "sboa", **SHORT)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS[1:])
def test_the_built_in_methods_are_what_the_engine_takes_them_for(name):
    trusted, options = recipe(name), Options(name)
    with devices.settings():
        found = probed(Recipe.as_written(options), Sizes.of(PROBLEM.matrix, options))
    assert (found.can_be_fused, found.n_sets, found.memory_axes) == (True, 0, trusted.memory_axes)


@pytest.mark.parametrize(
    "move",
    [
        lambda bird: bird.own - bird.own.mean(),
        lambda bird: jnp.roll(bird.best, 1),
        lambda bird: bird.best[::-1],
        lambda bird: bird.best * bird.own[0],
        lambda bird: bird.own[(bird.uniform(0) * 5).astype(int)],
        lambda bird: bird.best + (bird.uniform(0) < 1 / len(bird.own)),
        lambda bird: bird.best * (jnp.arange(len(bird.own)) % 2),
        lambda bird: bird.best / PROBLEM.costs,
        lambda bird: bird.bird(jnp.argsort(bird.costs)[1]),
    ],
)
def test_a_move_that_mixes_sets_or_sorts_gets_whole_arrays(move):
    found = recipe(one_phase(move))
    assert (found.moves_by_set, found.n_sets) == (False, PROBLEM.n_sets)


def test_a_move_that_keeps_sets_apart_is_compiled_as_ours_are():
    assert (recipe(MINE).moves_by_set, recipe(MINE).n_sets) == (True, 0)
    assert recipe(one_phase(swing, params={"reach": 1})).can_be_fused


@pytest.mark.slow
def test_whole_arrays_give_the_covers_of_a_few_sets_at_a_time():
    def whole(bird):
        assert bird.own.shape == (PROBLEM.n_sets,)
        return drift(bird) + 0 * jnp.sort(bird.own)

    def unpadded(flock):
        assert flock.birds.shape == (10, PROBLEM.n_sets)
        return remember(flock)

    phases = [MINE.phases[0], Phase(whole)]
    method = Method("whole", phases, MINE.params, memory=MINE.memory, remember=unpadded)
    assert course(solve_on_both_kernels(method)) == course(jaxsbo.solve(PROBLEM, MINE, **SHORT))


@pytest.mark.slow
def test_a_users_repair_is_used_and_the_greedy_finishes_it():
    def mend(incidence, costs, birds):
        return swarm.prune(incidence, costs, swarm.greedy_repair(incidence, costs, birds))

    pruned = jaxsbo.solve(PROBLEM, "gwo", repair="prune", **SHORT)
    assert course(solve_on_both_kernels("gwo", repair=mend)) == course(pruned)
    emptied = jaxsbo.solve(PROBLEM, "gwo", repair=lambda _, __, birds: birds & False, **SHORT)
    assert len({cost for history in emptied.histories for cost in history}) == 1


@pytest.mark.slow
def test_a_method_chooses_its_landing_in_each_iteration():
    pairs = [("V3", "elitist"), ("S2", "standard")]
    chooses = one_phase(swing, params={"reach": 1}, landing=pairs, choose=lambda f: f.iteration > 4)
    fixed = jaxsbo.solve(PROBLEM, one_phase(swing, params={"reach": 1}), **SHORT).diversities[0]
    mixed = solve_on_both_kernels(chooses).diversities[0]
    assert mixed[:6].tolist() == fixed[:6].tolist() and mixed[6:].min() > 0.4 > fixed[6:].max()


def pulled(key, birds, best, costs, progress):
    return PULL["strength"] * jnp.broadcast_to(best, birds.shape)


@pytest.mark.slow
@pytest.mark.parametrize("method", [pulled, one_phase(lambda bird: PULL["strength"] * bird.best)])
def test_a_changed_global_is_seen_and_an_unchanged_method_is_read_from_disk(method, monkeypatch):
    before = course(jaxsbo.solve(PROBLEM, method, **SHORT))
    with monkeypatch.context() as patch:
        patch.setitem(PULL, "strength", 1e9)  # Every bird then keeps all of the best cover.
        assert all(len(set(x)) == 1 for x in jaxsbo.solve(PROBLEM, method, **SHORT).histories)
    programs._program.cache_clear()
    monkeypatch.setattr(programs, "_compile_for_cpu", None)
    assert course(jaxsbo.solve(PROBLEM, method, **SHORT)) == before


def test_a_digest_follows_the_code_its_globals_and_its_defaults(monkeypatch):
    def digest(**more):
        method = one_phase(lambda bird: PULL["strength"] * bird.best, **more)
        return code_digest(Options(method), PROBLEM)

    seen = [digest(), digest(params={"a": 1}), digest(params={"a": Ramp(1, 0)})]
    assert digest() == seen[0] and code_digest(Options("sboa"), PROBLEM) is None
    monkeypatch.setitem(PULL, "strength", 2.0)
    assert len({*seen, digest()}) == 4


@pytest.mark.parametrize(
    "method",
    [
        lambda key, birds, best, costs, progress: np.random.rand(*birds.shape) * birds,
        one_phase(lambda bird: np.random.rand() * bird.best),
    ],
)
def test_numpys_random_numbers_are_warned_of(method):
    with pytest.warns(RuntimeWarning, match="np.random .* ignore the seed"):
        recipe(method)


@pytest.mark.slow
@pytest.mark.parametrize("kernels", ["cpu", "gpu"])
def test_nan_is_warned_of_but_not_in_the_padding(kernels):
    def late(key, birds, best, costs, progress):
        return birds * jnp.sqrt(0.5 - progress)

    with pytest.warns(RuntimeWarning, match="late gave NaN"):
        jaxsbo.solve(PROBLEM, late, kernels=kernels, **SHORT)
    in_padding = one_phase(lambda bird: bird.best * jnp.sqrt(bird.n_sets - 1 - bird.sets))
    with warnings.catch_warnings(action="error"):
        jaxsbo.solve(PROBLEM, in_padding, kernels=kernels, rule="standard", **SHORT)


@pytest.mark.slow
def test_a_method_may_read_neither_the_progress_nor_a_parameter():
    method = one_phase(lambda bird: 1.25 * bird.best + bird.normal(3))
    assert len(jaxsbo.solve(PROBLEM, method, **SHORT).run_costs) == SHORT["runs"]


@pytest.mark.slow
def test_a_memory_in_several_blocks_of_sets_is_the_one_that_a_gpu_keeps_whole():
    def first(flock):
        return {"by_set": jnp.stack([flock.best, flock.best], 1), "count": 0, "own": flock.birds}

    def later(flock):
        own = (flock.memory["own"] + flock.uniform(0)) / (1 + flock.memory["count"] % 2)
        return {**flock.memory, "count": flock.memory["count"] + 1, "own": own}

    phases = [Phase(lambda bird: bird.best * bird.memory["own"])]
    method = Method("blocks", phases, memory=first, remember=later)
    problem = random_problem(0, "unicost", 40, 1300)
    cpu, gpu = (jaxsbo.solve(problem, method, kernels=x, **SHORT) for x in ("cpu", "gpu"))
    assert course(cpu) == course(gpu)


@pytest.mark.slow
def test_a_large_flock_can_be_ranked_inside_fused_code():
    result = jaxsbo.solve(PROBLEM, "gwo", runs=1, population=2000, iterations=2)
    assert result.cost < result.histories[0][0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Phase(swing, keep="cheaper"), "Did you mean 'if cheaper'"),
        (lambda: Phase("swing"), "must be a function"),
        (lambda: Method("mine", [swing]), "list of one or more Phase"),
        (lambda: Method([Phase(swing)], []), "needs a name"),
        (lambda: one_phase(swing, remember=remember), "needs a first memory"),
        (lambda: one_phase(swing, landing=("V9", "elitist")), "Unknown transfer function"),
        (lambda: one_phase(swing, landing=[("V3", "elitist")] * 2), "go together"),
        (lambda: one_phase(swing, params={"reach": "far"}), "finite number or a schedule"),
        (lambda: recipe(MINE, params={"raech": 2}), "Did you mean 'reach'"),
        (lambda: recipe(one_phase(swing)), "KeyError: 'reach'"),
        (lambda: recipe(one_phase(lambda bird: bird.costs)), r"like bird.own, \(110,\), not \(10,"),
        (lambda: recipe(one_phase(lambda bird: None)), "not NoneType"),
        (lambda: recipe(one_phase(lambda bird: 1 if bird.coin(0) else 0)), "TracerBool"),
        (lambda: recipe(one_phase(swing, memory=0, remember=lambda f: f.progress)), "floats"),
        (lambda: recipe(one_phase(swing, memory=0.0, remember=lambda f: f.costs)), "shapes"),
        (lambda: recipe("pso", transfer=lambda d: d[:3]), "one value for each"),
        (lambda: recipe("pso", repair=lambda _, costs, birds: costs), "A repair must return"),
        (lambda: Options(evaluations=100), "The hybrid does not take evaluations"),
        (lambda: Options(transfer=jax.nn.sigmoid), "a function as transfer"),
        (lambda: Options("sboa", evaluations=9), "at least 10"),
        (lambda: Options("sboa", chaos="logistc"), "Did you mean 'logistic'"),
        (lambda: Options("sboa", params=("beta",)), "NAME=NUMBER"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
