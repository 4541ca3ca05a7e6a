import json
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from small_problems import course, random_problem

import jaxsbo
from jaxsbo.options import RULES, TRANSFERS
from jaxsbo.swarm import Swarm, run_key

PROBLEM = random_problem(1, "ties", 60, 110)
SHORT = {"runs": 4, "iterations": 9}


@pytest.mark.parametrize("method", ["sboa", "pso", "gwo"])
@pytest.mark.slow
def test_all_eighty_pairs_run_and_the_gpus_kernels_give_the_same_covers(method):
    seen = set()
    for transfer in TRANSFERS:
        for rule in RULES:
            options = {"transfer": transfer, "rule": rule, **SHORT}
            result = jaxsbo.solve(PROBLEM, method, **options)
            assert course(result) == course(jaxsbo.solve(PROBLEM, method, kernels="gpu", **options))
            if rule not in ("static", "complement"):  # These can hide the transfer function.
                seen.add(str([diversity.tolist() for diversity in result.diversities]))
    assert len(seen) == 48


@pytest.mark.slow
def test_a_sparse_problem_gets_the_same_covers_in_rounds(monkeypatch):
    monkeypatch.setattr("jaxsbo.swarm.repair.layouts.MOST_PRODUCT_BYTES", 0)
    problem = random_problem(2, "decimal", 300, 400, 0.004)
    on_cpu, on_gpu = (jaxsbo.solve(problem, "sboa", kernels=k, **SHORT) for k in ("cpu", "gpu"))
    assert course(on_cpu) == course(on_gpu)


def test_the_result_holds_each_runs_cost_cover_and_history():
    result = jaxsbo.solve(PROBLEM, "sboa", **SHORT)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert (result.stop_reason, result.cost) == ("iterations", min(result.run_costs))
    runs = zip(result.run_costs, result.run_covers, result.histories, strict=True)
    for cost, cover, history in runs:
        assert len(PROBLEM.uncovered(cover)) == 0
        assert PROBLEM.cost_of(cover) == cost == history[-1] < history[0]
        assert len(history) == 10 and (np.diff(history) <= 0).all()


@pytest.mark.slow
def test_a_run_does_not_depend_on_the_number_of_runs_or_on_batches(monkeypatch):
    many = jaxsbo.solve(PROBLEM, "sboa", runs=31, iterations=9)
    assert len({str(history) for history in many.histories}) == 31
    monkeypatch.setattr("jaxsbo.engine.devices.CPU_BYTES", 200_000)
    few = jaxsbo.solve(PROBLEM, "sboa", runs=5, iterations=9)
    assert course(few) == tuple(part[:5] for part in course(many))
    assert course(jaxsbo.solve(PROBLEM, "sboa", runs=31, iterations=9)) == course(many)
    assert course(jaxsbo.solve(PROBLEM, "sboa", runs=5, iterations=9, seed=1)) != course(few)


@pytest.mark.slow
def test_a_run_does_not_depend_on_the_number_of_devices():
    script = """if True:
        import jax, jaxsbo, json
        problem = jaxsbo.load("cyc6")
        kinds = [("sboa", "cpu"), ("sboa", "gpu"), ("hybrid", "cpu")]
        results = [jaxsbo.solve(problem, m, runs=5, iterations=4, kernels=k) for m, k in kinds]
        covers = [result.run_covers for result in results]
        assert covers[0] == covers[1]
        print(json.dumps([jax.device_count(), covers]))"""
    answers = []
    for count in (1, 2, 4):
        environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(count), "JAX_PLATFORMS": "cpu"}
        answers.append(
            json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
        )
    assert [count for count, _ in answers] == [1, 2, 4]
    assert answers[0][1] == answers[1][1] == answers[2][1]


@pytest.mark.slow
def test_the_public_steps_repeat_a_run_of_solve_under_strict_promotion():
    result = jaxsbo.solve(PROBLEM, "sboa", seed=3, **SHORT)
    swarm = Swarm.build(PROBLEM, "sboa", iterations=9)

    def run(key):
        return jax.lax.fori_loop(0, 9, lambda t, flock: swarm.step(flock, t), swarm.init(key))

    with jax.numpy_rank_promotion("raise"):
        flocks = jax.vmap(run)(jnp.array([run_key(3, k) for k in range(4)]))
    assert [np.flatnonzero(best).tolist() for best in flocks.best] == result.run_covers
    assert flocks.best_cost.tolist() == result.run_costs


@pytest.mark.slow
def test_a_users_move_rule_lands_like_any_other():
    def toward_best(key, birds, best, costs, progress):
        assert birds.shape == (10, PROBLEM.n_sets)
        return birds[jnp.argsort(costs)] + jax.random.uniform(key, birds.shape) * best[None]

    result = jaxsbo.solve(PROBLEM, toward_best, **SHORT)
    assert result.method == "toward_best"
    assert result.cost < min(history[0] for history in result.histories) / 2
    assert course(result) == course(jaxsbo.solve(PROBLEM, toward_best, kernels="gpu", **SHORT))
    with pytest.raises(jaxsbo.InputError, match=r"shaped like birds, \(10, 110\)"):
        jaxsbo.solve(PROBLEM, lambda key, birds, best, costs, progress: best, **SHORT)


def test_it_stops_at_a_target_or_a_time_limit():
    result = jaxsbo.solve(PROBLEM, "sboa", runs=4, target=60)
    assert result.stop_reason == "target" and result.cost <= 60 and len(result.histories[0]) < 50
    for limit in (0, 0.3):
        result = jaxsbo.solve(PROBLEM, "sboa", runs=4, iterations=10**9, time_limit=limit)
        assert result.stop_reason == "time limit" and len(PROBLEM.uncovered(result.selected)) == 0


@pytest.mark.slow
def test_costs_past_float32_are_compared_and_summed_exactly():
    problem = random_problem(1, "huge", 60, 110)
    result = jaxsbo.solve(problem, "sboa", runs=4, iterations=100)
    assert result.cost == sum(int(problem.costs[j]) for j in result.selected)
    steps = np.concatenate([-np.diff(history) for history in result.histories])
    assert ((steps > 0) & (steps < 100)).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "mean", "deviation"),  # Crawford and others, 2025
    [("scp41", "sboa", 433, 0), ("scp42", "gwo", 525.935, 0.982), ("scp42", "pso", 526.29, 0.957)],
)
def test_the_means_are_the_papers(real_data, name, method, mean, deviation):
    result = jaxsbo.solve(jaxsbo.load(name), method)
    assert abs(np.mean(result.run_costs) - mean) <= max(0.5, 0.9 * deviation)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sboa", "pso", "hybrid"])
def test_one_bird_in_one_run(method):
    """XLA folds more into constants at these sizes, which its fused calls must survive."""
    problem = jaxsbo.load("steiner45")
    result = jaxsbo.solve(problem, method, runs=1, population=1, iterations=3)
    assert len(result.histories[0]) == 4 and 30 <= result.cost <= result.histories[0][0]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "density"), [("sboa", 0.1), ("pso", 0.1), ("sboa", 0.004)])
def test_an_iteration_in_short_calls_gives_the_same_covers(method, density, monkeypatch):
    problem, short = random_problem(1, "ties", 300, 400, density), {"runs": 2, "iterations": 3}
    kernels = "cpu" if density > 0.01 else "gpu"
    monkeypatch.setattr("jaxsbo.swarm.repair.layouts.MOST_PRODUCT_BYTES", 0)
    whole = jaxsbo.solve(problem, method, kernels=kernels, **short)
    monkeypatch.setattr("jaxsbo.swarm.runner.LONGEST_CALL", 1e-12)
    monkeypatch.setattr("jaxsbo.swarm.batch.LONGEST_CALL", 1e-12)
    monkeypatch.setattr("jaxsbo.swarm.slices.NONZEROS_PER_CALL", 0)
    monkeypatch.setattr("jaxsbo.swarm.batch.Batch._chunk", None)
    assert course(jaxsbo.solve(problem, method, kernels=kernels, **short)) == course(whole)
