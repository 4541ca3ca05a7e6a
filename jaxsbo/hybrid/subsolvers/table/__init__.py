"""Anneals amounts, uses and capacities on a dense table of the sets that the duals leave in doubt.

An episode is one anneal. It starts from a random rounding of the fractional selection, or less hot
from the best answer. Sets outside its core keep the uses that they start with.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.hybrid.cores import joined, with_enough
from jaxsbo.hybrid.params import draw
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import WORK_PER_SECOND, Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers.general.rows import whole_rows
from jaxsbo.hybrid.subsolvers.table.state import TableState

if TYPE_CHECKING:
    from jaxsbo.hybrid.subsolvers.table.program import TableProgram


def _load(context: Context) -> "TableProgram":
    from jaxsbo.hybrid.subsolvers.table.program import TableProgram

    return TableProgram(whole_rows(context.first.task, negates_capacities=True))


class TableAnneal(Subsolver):
    name = "table anneal"

    def applies(self) -> bool:
        return self.context.fits_table

    def loader(self) -> Callable[[Context], Any]:
        return _load

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return self.params.table.share

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        params, program, run = self.params.table, self.context.program(_load), turn.run
        rows, prices = program.rows, program.rows.prices(turn.snapshot.duals.prices)
        n_priced = max(int(np.count_nonzero(prices)), params.fewest_priced)
        if run.progress.episode != self.name:
            number = run.state(TableState).n_anneals if TableState.__name__ in run.states else 0
            run.states[TableState.__name__] = self._begin(turn, program, n_priced, number)
        state, least_gain = run.state(TableState), float(self.task.step) / 2
        work = min(params.step_work, state.work - state.done)
        if turn.gives_up():
            return
        first = np.array([state.first_uphill, params.first_broken * n_priced, state.rise])
        last = np.array([state.first_uphill / params.cooling, params.last_broken, params.last_rise])
        progress = np.array([[state.done], [state.done + work]]) / state.work
        aims = first * (last / first) ** progress
        key, least_gain = turn.seed.generate_state(2), least_gain or params.least_gain * state.heat
        record = program(state, prices, key, work, aims, least_gain)
        state.done += work
        run.birds = [np.flatnonzero(state.uses[: self.task.n_sets]), run.record]
        answer = None if record is None else rows.answer(record)
        yield Found(answer, work=work, goes_on=state.done < state.work)

    def _begin(self, turn: Turn, program: "TableProgram", n_priced: int, number: int) -> TableState:
        params, snapshot, rng, rows = self.params.table, turn.snapshot, turn.rng(), program.rows
        uses, reduced = rows.uses(snapshot), snapshot.duals.reduced
        is_fresh = snapshot.answer is None or rng.random() < params.fresh
        if is_fresh and snapshot.values is not None:
            uses = rows.rounded(snapshot.values, rng.random(self.task.n_sets))
        # A set that is not at the end which its reduced cost favours must be free to go there.
        doubts = np.where(uses == np.where(reduced < 0, rows.model.most, 0), abs(reduced), -1)
        count = max(int(draw(rng, params.width) * n_priced), np.count_nonzero(doubts < 0))
        ranking = np.lexsort((rng.random(len(uses)), doubts))[:count]
        held = np.union1d(ranking, np.flatnonzero(uses))
        enough = np.setdiff1d(with_enough(snapshot, held[held < self.task.n_sets]), held)
        core = program.fitting(joined(enough, ranking))
        heat = params.first_heat * float(abs(reduced[core]).mean())
        heat = heat or params.first_heat * float(rows.model.objective.mean()) or 1.0
        work = min(params.first_work * params.growth ** min(number, 100), params.most_work)
        if self.context.is_timed:
            left = params.time_share * turn.seconds_left * WORK_PER_SECOND
            work = min(work, max(left, params.step_work))
        return TableState(
            core=rng.permutation(core),
            uses=uses,
            extras=heat * rows.rises,
            heat=heat,
            ceiling=snapshot.score - float(self.task.step) / 2,
            first_uphill=draw(rng, params.uphill if is_fresh else params.polish_uphill),
            rise=draw(rng, params.rise),
            work=work,
            n_anneals=number + 1,
        )
