"""How outcomes are compared, and how a table shows them."""

import math
from collections.abc import Iterable, Sequence

from .cases import Case
from .model import TOLERANCE
from .results import Outcome
from .tables import number

LATE = 2  # seconds past its limit from which a table shows a solver's time


def score(case: Case, outcome: Outcome) -> float:
    """Return a number that is lower for a better answer, and infinite for none."""
    return math.inf if outcome.value is None else case.sign * outcome.value


def middle(case: Case, outcomes: Iterable[Outcome]) -> Outcome:
    """Return the outcome with the median value; of two in the middle, the worse."""
    ranked = sorted(outcomes, key=lambda outcome: score(case, outcome))
    return ranked[len(ranked) // 2]


def behind(case: Case, value: float | None, other: float | None) -> float:
    """Return the share of `other` by which `value` is worse. It is infinite if one is missing."""
    if value is None or other is None:
        return 0 if value == other else math.inf if value is None else -math.inf
    share = case.sign * (value - other) / (abs(other) or 1)
    return 0 if abs(share) <= TOLERANCE else share


def tally(shares: Sequence[float]) -> list[str]:
    """Count the wins, ties and losses among the results of `behind`."""
    wins, ties = sum(share < 0 for share in shares), shares.count(0)
    return [str(wins), str(ties), str(len(shares) - wins - ties)]


def title(case: Case) -> str:
    return case.name + " (held out)" * case.is_held_out


def cell(outcome: Outcome, limit: float | None = None) -> str:
    """Show a value, or why there is none, and the time if it is well past the limit."""
    if outcome.is_unread:
        return "cannot read"
    if outcome.error and not outcome.error.startswith("TimeoutError"):
        return f"failed ({outcome.error.split(':')[0]})"
    is_late = limit is not None and (outcome.seconds or 0) > limit + LATE
    return number(outcome.value) + (f" (after {outcome.seconds:.0f} s)" if is_late else "")


def credit(outcome: Outcome, gain: str) -> str:
    """Name the subsolvers that had any "better_answers" or "better_bounds", with how many."""
    return ", ".join(f"{name} {did[gain]}" for name, did in outcome.statistics.items() if did[gain])
