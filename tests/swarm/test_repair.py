import jax
import numpy as np
import pytest
from small_problems import COSTS, plain_greedy, random_problem, slow_but_first

from jaxsbo import Problem, load
from jaxsbo.engine import devices
from jaxsbo.swarm.iteration import real_sets
from jaxsbo.swarm.landing.kernels import land_in_turn, land_together
from jaxsbo.swarm.repair import products, ratios, shortlists, words
from jaxsbo.swarm.repair.greedy import Rounds
from jaxsbo.swarm.repair.layouts import lay_out
from jaxsbo.swarm.repair.products import Products
from jaxsbo.swarm.repair.rows import Rows, first_sums, renewed
from jaxsbo.swarm.repair.shortlists import cheapest_costs, pickable_sets
from jaxsbo.swarm.repair.words import list_sets, unpack

BIRDS = 6


@jax.jit
def land(tables, starts, limits):
    def choose(bird, sets):
        return starts[bird, sets]

    if isinstance(tables.layout, Rows):
        words, costs, _ = land_in_turn(
            tables, choose, limits, *list_sets(real_sets(tables), tables.n_sets)
        )
        return unpack(words), costs
    return land_together(tables, choose, limits)[:2]


def rows_of(problem):
    return lay_out(problem.matrix, problem.costs, problem.costs, "rows").layout


def assert_greedy(problem, layout, rng):
    tables = lay_out(problem.matrix, problem.costs, problem.costs, layout)
    starts = (
        rng.random((BIRDS, len(tables.costs))) < np.linspace(0, 12 / problem.n_sets, BIRDS)[:, None]
    )
    with devices.settings():
        covers, costs = jax.device_get(land(tables, starts, np.full(BIRDS, np.inf)))
        if layout == "rows":  # Only these give up, and never on a cover that would be kept.
            are_whole = (problem.costs % 1 == 0).all() and costs.max() < 2**53
            barely = costs + 1 if are_whole else np.nextafter(costs, np.inf)
            assert np.array_equal(land(tables, starts, barely)[0], covers)
            assert all((land(tables, starts, x)[1] >= x).all() for x in (costs, costs * 0.9))
    for start, cover, cost in zip(starts, covers, costs, strict=True):
        expected = plain_greedy(problem, start[: problem.n_sets])
        assert np.flatnonzero(cover).tolist() == np.flatnonzero(expected).tolist()
        assert cost == pytest.approx(problem.cost_of(expected), rel=1e-14)


@pytest.mark.parametrize("kind", slow_but_first(COSTS))
@pytest.mark.parametrize("layout", slow_but_first(["rows", "products", "rounds"]))
def test_every_kernel_gives_the_plain_greedys_cover(layout, kind):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        problem = random_problem(
            seed, kind, rng.integers(1, 70), rng.integers(3, 58), rng.random() / 4
        )
        assert_greedy(problem, layout, rng)


@pytest.mark.parametrize("layout", ["rows", "products", "rounds"])
@pytest.mark.slow
def test_gains_past_one_byte_and_elements_past_one_block(layout):
    assert_greedy(random_problem(0, "wide", 700, 40, 0.5), layout, np.random.default_rng(0))


@pytest.mark.slow
def test_rows_packed_eight_to_a_byte(monkeypatch):
    monkeypatch.setattr(shortlists, "likely_count", lambda _, costs: len(costs))
    for seed, kind in enumerate(["unicost", "ties", "decimal"]):
        problem = random_problem(seed, kind, 60, 990, 0.2)
        problem = Problem.from_matrix(problem.matrix, problem.costs + 4)
        assert rows_of(problem).likely.depth == 8
        assert_greedy(problem, "rows", np.random.default_rng(seed))


@pytest.mark.parametrize("kind", slow_but_first(["ties", "unicost", "decimal", "huge"]))
def test_runs_of_equal_costs_share_keys_and_keep_the_order_of_ties(kind):
    problem = random_problem(0, kind, 60, 550, 0.2)
    problem = Problem.from_matrix(problem.matrix, np.repeat(problem.costs[:25] + 4, 22))
    assert isinstance(rows_of(problem).likely.order, ratios.Columns)
    assert_greedy(problem, "rows", np.random.default_rng(0))


@pytest.mark.parametrize("elements", slow_but_first([2047, 2048, 4200]))
@pytest.mark.slow
def test_elements_up_to_the_end_of_a_span_of_words_and_past_it(elements):
    assert_greedy(random_problem(0, "ties", elements, 50, 0.1), "rows", np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("kind", ["ties", "decimal", "real"])
def test_rivals_in_several_blocks_get_their_picks_and_their_ties(kind, is_sorted, monkeypatch):
    monkeypatch.setattr(shortlists, "likely_count", lambda *_: 1)
    for seed in range(3):
        problem = random_problem(seed, kind, 90, 5000, 0.2)
        costs = problem.costs + problem.costs.max() * seed
        problem = Problem.from_matrix(problem.matrix, np.sort(costs) if is_sorted else costs)
        rivals = rows_of(problem).rivals
        assert seed == 0 or rivals.ceilings[1].max() > 0
        assert_greedy(problem, "rows", np.random.default_rng(seed))


@jax.jit
def land_parts_of(tables, earlier, cover, starts):
    """Land parts of a cover with its private sums, which replace those of an earlier one."""
    sums = first_sums(tables.layout)
    for bits in (earlier, cover):
        sums = renewed(tables.layout, sums, words.pack(bits), tables.n_sets)
    listed, limits = list_sets(words.pack(cover), tables.n_sets), np.full(len(starts), np.inf)
    landed = land_in_turn(tables, lambda bird, sets: starts[bird, sets], limits, *listed, sums)
    return unpack(landed.birds), sums


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "elements", "sets", "density"),
    [
        ("ties", 300, 400, 0.01),
        ("unicost", 200, 900, 0.1),  # rows of eight sets to a byte
        ("wide", 700, 40, 0.5),  # gains past one byte
        ("ties", 2500, 2000, 0.0005),  # two spans, and a cover of more sets than there are entries
    ],
)
def test_private_sums_stand_for_their_rows(kind, elements, sets, density):
    problem, rng = random_problem(0, kind, elements, sets, density), np.random.default_rng(0)
    tables = lay_out(problem.matrix, problem.costs, problem.costs, "rows")
    covers = np.zeros((2, len(tables.costs)), bool)
    covers[:, :sets] = [plain_greedy(problem, rng.random(sets) < 0.02) for _ in covers]
    starts = covers[1] & (rng.random((BIRDS, covers.shape[1])) < np.linspace(0, 1, BIRDS)[:, None])
    with devices.settings():
        landed, sums = jax.device_get(land_parts_of(tables, *covers, starts))
    held = problem.matrix[:, covers[1, :sets]].toarray()
    private = held[held.sum(1) == 1].sum(0)
    assert sums.used == min(len(private), len(sums.sizes) - 1)
    assert sums.sizes[: sums.used].tolist() == private[: sums.used].tolist()
    for start, cover in zip(starts, landed, strict=True):
        assert np.array_equal(cover[:sets], plain_greedy(problem, start[:sets]))


def test_problems_of_or_librarys_sizes_share_one_shape():
    def shapes(name):
        problem = load(name)
        by_cost = np.argsort(problem.costs, kind="stable")
        rows = rows_of(Problem.from_matrix(problem.matrix[:, by_cost], problem.costs[by_cost]))
        return jax.tree.map(np.shape, rows)

    assert shapes("random-200x1000") == shapes("random-400x4000") == shapes("random-1000x10000")


@pytest.mark.parametrize("kind", slow_but_first(["wide", "real", "decimal"]))
@pytest.mark.slow
def test_a_gpus_shortlist_gives_way_and_its_lanes_narrow(kind, monkeypatch):
    def too_few_left_alone(matrix, costs, many_lanes):
        ranks = np.argsort(np.argsort(costs))
        return np.maximum((ranks - 240) // 3, -1)

    monkeypatch.setattr(products, "FEWEST_TO_NARROW", 32)
    monkeypatch.setattr(shortlists, "unions", too_few_left_alone)
    problem, rng = random_problem(3, kind, 120, 2500, 0.06), np.random.default_rng(0)
    problem = Problem.from_matrix(problem.matrix, problem.costs + problem.costs.max() / 8)
    tables = lay_out(problem.matrix, problem.costs, problem.costs, "products")
    starts = rng.random((48, len(tables.costs))) < np.linspace(0, 0.02, 48)[:, None]
    starts[:, problem.n_sets :] = False
    kept = np.where(starts[..., None], tables.layout.words, 0)
    uncovered = tables.layout.universe & ~np.bitwise_or.reduce(kept, 1)
    with devices.settings():
        complete = jax.jit(products.complete)
        begun = products.Covers(words.pack(starts), np.zeros(48))
        covers, costs = complete(tables.layout, tables.costs, uncovered, begun)
    picked = []
    for start, cover, cost in zip(starts, words.unpack(covers), costs, strict=True):
        expected = np.flatnonzero(plain_greedy(problem, start[: problem.n_sets]))
        assert np.flatnonzero(cover).tolist() == expected.tolist()
        picked.append(expected[~start[expected]])
        assert float(cost) == pytest.approx(problem.costs[picked[-1]].sum())
    on_shortlist = [np.isin(sets, tables.layout.shortlist.sets).all() for sets in picked]
    assert 8 < on_shortlist.count(False) < 48


def test_keys_are_packed_only_where_that_keeps_the_order():
    sizes = np.array([20, 20])
    assert ratios.pack(np.array([2.0, 3.0]), sizes, 128, 1e-20) is not None
    assert ratios.pack(np.array([2.0**40, 2.0**40 + 1]), sizes, 128, 1e-20) is None
    assert ratios.pack(np.array([0.0, 1.0]), sizes, 128, 1e-20) is None


def test_a_set_is_pickable_up_to_the_cost_at_which_it_ties():
    problem = Problem.from_sets([{1, 2}, {1, 2}, {1}, {2}, set()], [2, 2.01, 1, 1, 0])
    cheapest = cheapest_costs(problem.matrix, problem.costs)
    assert pickable_sets(problem.matrix, problem.costs, cheapest).tolist() == [0, 2, 3]


def test_the_layout_follows_shape_and_device(monkeypatch):
    def layout(problem, device):
        return type(lay_out(problem.matrix, problem.costs, problem.costs, device).layout)

    dense, sparse = random_problem(0), random_problem(0, "unicost", 2500, 2500, 0.0004)
    assert (layout(dense, "cpu"), layout(dense, "gpu")) == (Rows, Products)
    assert (layout(sparse, "cpu"), layout(sparse, "gpu")) == (Rows, Rounds)
    monkeypatch.setattr("jaxsbo.swarm.repair.layouts.MOST_DENSE_BYTES", 1000)
    assert layout(sparse, "cpu") is Rounds
