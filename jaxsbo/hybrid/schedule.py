"""Shares a run's work out among the subsolvers, and says when the run has lost its patience.

A subsolver's *weight* is its share, times a factor that grows with the success of its latest
episodes. The next episode goes to the subsolver that would finish it first if all worked at once
at speeds in proportion to their weights, as in weighted fair queueing.
"""

import math

from jaxsbo.hybrid.params import Patience, ScheduleParams
from jaxsbo.hybrid.runs import Account, Run
from jaxsbo.hybrid.snapshot import Snapshot


def choose(run: Run, shares: dict[str, float], params: ScheduleParams) -> str:
    """Return the subsolver that takes the run's next step, from those that have a share."""
    progress = run.progress
    if progress.episode in shares:
        return progress.episode
    progress.episode, progress.episode_work, progress.has_gained = "", 0.0, False
    weights = _weights(run, shares, params)

    def finish(name: str) -> float:
        account = run.accounts[name]
        return account.spent + (account.episode_work or progress.step_work) / weights[name]

    return min(shares, key=finish)


def charge(
    run: Run,
    name: str,
    shares: dict[str, float],
    work: float,
    goes_on: bool,
    params: ScheduleParams,
) -> None:
    """Enter a step's work in the run's accounts, and end its episode unless that goes on."""
    progress, weights, work = run.progress, _weights(run, shares, params), max(work, 1.0)
    account = run.accounts[name]
    account.spent += work / weights[name]
    progress.clock += work / sum(weights.values())
    for other in run.accounts.keys() - shares.keys():  # Those that sit out save nothing up.
        run.accounts[other].spent = max(run.accounts[other].spent, progress.clock)
    progress.step_work, progress.episode = work, name if goes_on else ""
    progress.episode_work += work
    if not goes_on:
        account.success += params.learning_rate * (progress.has_gained - account.success)
        account.episode_work = progress.episode_work


def note_search(run: Run, snapshot: Snapshot, work: float, patience: Patience) -> None:
    """Count a step of a search, and renew the run's patience if its record has gained enough."""
    progress = run.progress
    progress.steps, progress.work = progress.steps + 1, progress.work + work
    before, gain = progress.score_at_gain, progress.score_at_gain - progress.score
    if gain > 0 and (before == math.inf or gain >= patience.notable * (before - snapshot.bound)):
        progress.work_at_gain, progress.score_at_gain = progress.work, progress.score


def patience_used(run: Run, snapshot: Snapshot, patience: Patience, factor: float) -> float:
    """Return how much of its work a run has done, if it gains no more. At 1 it has stalled."""
    least = min(max(patience.per_nonzero * snapshot.task.matrix.nnz, patience.least), patience.most)
    work, earned = run.progress.work, run.progress.work_at_gain
    return work / (earned + max(factor * least, patience.earned * earned))


def _weights(run: Run, shares: dict[str, float], params: ScheduleParams) -> dict[str, float]:
    weights = {}
    for name, share in shares.items():
        account = run.accounts.setdefault(name, Account(spent=run.progress.clock))
        weights[name] = share * (1 + (params.favour - 1) * account.success)
    return weights
