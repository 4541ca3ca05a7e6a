"""A search beside a GPU, or on one that fails. The GPU's kernels on a core stand in for it."""

from concurrent.futures import wait

import jax
import pytest
from small_problems import course, random_problem

import jaxsbo
from jaxsbo.engine import devices
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.swarm import trial
from jaxsbo.swarm.batch import Batch
from jaxsbo.swarm.runner import Runner

PROBLEM, SHORT = random_problem(1, "ties", 60, 110), {"runs": 4, "iterations": 30}


@pytest.fixture
def solve(monkeypatch):
    """Solve where the GPU takes so many seconds to the cores' one. Gives each chunk's kernels
    and runs. `spoil` hears the number of each of the GPU's chunks, and may change its report."""
    advance, timed, note, room = Batch.advance, trial.Trial._timed, trial.Trial.note, Runner.room
    cores = devices.places

    def solve(gpu_seconds=None, spoil=lambda _, report: report, has_work=True, cores_room=4):
        chunks = []

        def spy(batch, *arguments):
            chunks.append((batch.runner.kernels, len(batch.runs)))
            if batch.runner.kernels == "gpu":
                spoil(sum(kernels == "gpu" for kernels, _ in chunks), None)
                return spoil(0, advance(batch, *arguments))
            return advance(batch, *arguments)

        def clocked(self, batch, *arguments):
            seconds = gpu_seconds if batch.runner.kernels == "gpu" else 1
            return timed(self, batch, *arguments)[0], seconds

        def patient(self, seconds, _):
            note(self, seconds, 100 * has_work)
            wait([self._runner] if self._runner else [])

        def places(options):
            gpu = devices.Place("gpu", devices.cpus())
            return [gpu] if gpu_seconds is None else [*cores(options), gpu]

        with monkeypatch.context() as patch:
            patch.setattr(devices, "places", places)
            patch.setattr(room, "func", lambda runner: cores_room if runner.kernels == "cpu" else 4)
            patch.setattr(Batch, "advance", spy)
            patch.setattr(trial.Trial, "_timed", clocked)
            patch.setattr(trial.Trial, "note", patient)
            result = jaxsbo.solve(PROBLEM, "sboa", **SHORT)
        assert course(result) == course(jaxsbo.solve(PROBLEM, "sboa", **SHORT))
        return chunks

    return solve


def kernels(chunks):
    return [kind for kind, _ in chunks]


def fails(error, *at):
    def spoil(chunk, report):
        if chunk in at:
            raise error
        return report

    return spoil


@pytest.mark.slow
def test_the_search_moves_to_the_faster(solve):
    assert kernels(solve(0.5))[:5] == ["cpu", "gpu", "gpu", "cpu", "gpu"]
    assert set(kernels(solve(2))[3:]) == {"cpu"}


@pytest.mark.slow
def test_each_side_is_timed_at_its_own_width(solve):
    chunks = solve(1.5, cores_room=2)  # Its call takes longer, but does twice the runs.
    assert chunks[:4] == [("cpu", 2), ("gpu", 4), ("gpu", 4), ("cpu", 2)]
    assert set(chunks[4:]) == {("gpu", 4)}
    assert set(solve(2.5, cores_room=2)[3:]) == {("cpu", 2)}


@pytest.mark.slow
def test_a_short_search_compiles_nothing_for_the_gpu(solve):
    assert set(kernels(solve(0.5, has_work=False))) == {"cpu"}


@pytest.mark.slow
def test_a_gpu_that_gives_other_covers_or_fails_in_the_trial_is_left_out(solve):
    with pytest.warns(RuntimeWarning, match="gave other covers"):
        chunks = solve(0.5, lambda _, report: report and report._replace(bests=1 - report.bests))
    assert kernels(chunks)[-1] == "cpu"
    for error in (jax.errors.JaxRuntimeError, ValueError):
        with pytest.warns(RuntimeWarning, match=r"failed \(out of memory\)"):
            assert kernels(solve(0.5, fails(error("out of memory"), 1)))[-1] == "cpu"


@pytest.mark.slow
def test_a_gpu_that_runs_out_of_memory_gets_half_the_batch_and_at_last_gives_way(solve):
    error = ValueError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 bytes.")
    with pytest.warns(RuntimeWarning, match="2 runs at a time"):
        assert set(solve(spoil=fails(error, 3))[3:]) == {("gpu", 2)}
    with pytest.warns(RuntimeWarning) as heard:
        assert solve(spoil=fails(error, *range(3, 99)))[-1][0] == "cpu"
    assert "goes on with the cores" in str(heard[-1].message)


@pytest.mark.parametrize("is_state_lost", [False, True])
@pytest.mark.slow
def test_a_gpu_that_fails_in_mid_search_loses_nothing(solve, is_state_lost, monkeypatch):
    if is_state_lost:
        monkeypatch.setattr(Batch, "state", None)
    with pytest.warns(RuntimeWarning, match=r"failed \(INTERNAL: lost\).* the cores"):
        chunks = solve(spoil=fails(jax.errors.JaxRuntimeError("INTERNAL: lost"), 3))
    assert kernels(chunks)[:4] == ["gpu", "gpu", "gpu", "cpu"]


@pytest.mark.slow
def test_bits_that_are_no_cover_are_caught_on_the_device(solve, monkeypatch):
    chunk = Batch._chunk

    def forgetful(batch, count):
        flocks, traces = chunk(batch, count)
        is_spoiled = batch.runner.kernels == "gpu" and batch.iteration >= 0
        return flocks._replace(best=flocks.best * (not is_spoiled)), traces

    monkeypatch.setattr(Batch, "_chunk", forgetful)
    with pytest.warns(RuntimeWarning, match="no cover"):
        assert kernels(solve())[:3] == ["gpu", "gpu", "cpu"]


@pytest.mark.slow
def test_other_errors_are_not_taken_for_a_gpus(solve):
    with pytest.raises(ValueError, match="a bug"):
        solve(spoil=fails(ValueError("a bug"), 2))


def test_a_batch_shrinks_until_xlas_figure_fits():
    options = Options("sboa", runs=31, population=2)
    part, start, _ = constrain(PROBLEM, options)
    gpu = Runner(part, start, options, devices.Place("gpu", devices.cpus()[:1]))
    assert gpu.room_within(10**6, lambda lanes: 1000 * lanes) == 32
    assert gpu.room_within(10**6, lambda lanes: 50_000 * lanes) == 16
    assert gpu.room_within(10**6, lambda lanes: 10**7) == 1
