"""Lists every best answer that has no spare set, once the best score is proved.

Each component's answers are found by themselves, and the whole's are their combinations.
"""

import math
from itertools import islice, product

import numpy as np

from jaxsbo.bounds.bit_nodes import suits_bits
from jaxsbo.bounds.branching import Branching
from jaxsbo.bounds.fixing import fixed
from jaxsbo.bounds.primal_dual import converge
from jaxsbo.bounds.relaxation import relax
from jaxsbo.engine.monitor import Monitor
from jaxsbo.model.task import NONE, ROUNDING, Task
from jaxsbo.presolve.components import TINY_SETS, Components
from jaxsbo.presolve.greedy import prune
from jaxsbo.presolve.reductions import reduce

ROUNDS, TOLERANCE = 150, 1e-4  # of the prices that rule sets out


def list_all(given: Task, monitor: Monitor) -> None:
    """Offer the best answers until the monitor has no more room, and say whether they were all."""
    assert monitor.best is not None
    if given.is_coupled:
        given = given.within(given.exact_score(given.own(monitor.best)))
    task = reduce(given, monitor.is_abandoned, keeps_ties=True)
    best, choices, count = task.own(monitor.best), [[NONE]], 1
    components: Components | list[Task] = Components(task) if task.n_elements else []
    is_whole = True
    for index in range(len(components)):
        assert isinstance(components, Components)
        one, room = components.one(index), monitor.most_covers // count + 1
        known = best[np.isin(best, one.sets)] if len(components) > 1 else best
        found, is_all = ([known], False)
        if count <= monitor.most_covers and not monitor.is_over:
            found, is_all = _best_answers(one, known, room, monitor)
        choices.append(found)
        count, is_whole = count * len(found), is_whole and is_all
    for pieces in islice(product(*choices), monitor.most_covers + 1):
        monitor.offer(task.whole(np.concatenate(pieces)), "exact search")
    monitor.has_all_covers = is_whole and not monitor.has_more_covers


def _best_answers(
    one: Task, known: np.ndarray, most: int, monitor: Monitor
) -> tuple[list[np.ndarray], bool]:
    """Return up to `most` answers of a component that equal `known`, and whether that is all."""
    own, left = np.searchsorted(one.sets, known), one.as_original()
    found, score = {own.tobytes(): own}, one.exact_score(own)
    if one.n_sets > TINY_SETS and not suits_bits(one):
        duals = (model := relax(left)).first_duals()
        for _, latest in converge(model, ROUNDS, TOLERANCE):
            duals = max(duals, latest, key=lambda duals: duals.bound)
            if monitor.is_over:
                return [known], False
        left = reduce(fixed(left, duals, float(score) * (1 + ROUNDING)), keeps_ties=True)
    is_all = not left.n_elements
    if not is_all:
        search = Branching(left, score - one.offset(left), math.inf, keeps_ties=True)
        for report in search.reports(lambda: monitor.is_over or len(found) >= most):
            is_all = report.bound == math.inf
            if report.answer is not None:
                answer = prune(one, left.whole(report.answer))
                found[answer.tobytes()] = answer
    return [one.sets[answer] for answer in found.values()], is_all
