"""What is run, what came of it, and the file of JSON lines that keeps both."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

OURS = "jaxsbo@"  # A digest of the code follows, so that no result outlives an edit.


@dataclass(frozen=True)
class Job:
    """One run of one solver on one case.

    Attributes:
        case: A name in the catalogue.
        solver: `OURS` and a digest, the name of a peer, or the command of a program.
        seconds: The time limit, if there is one.
        seed: The solver's seed.
        process: For jaxsbo, "running" reuses a process, and "first" starts one with no compiled
            programs. The clock of both times the call to `solve`. "warm" and "cold" start one with
            and without compiled programs, and their clock starts with the process.
        options: More keywords for `solve`. "leave_out" names a subsolver to do without.
        interrupt_after: Seconds into the solve at which it gets Ctrl-C.
    """

    case: str
    solver: str
    seconds: float | None
    seed: int = 0
    process: Literal["running", "first", "warm", "cold"] = "running"
    options: dict[str, Any] = field(default_factory=dict)
    interrupt_after: float | None = None

    @property
    def is_ours(self) -> bool:
        return self.solver.startswith(OURS)

    @property
    def has_cache(self) -> bool:
        return self.is_ours and self.process in ("running", "warm")


@dataclass
class Outcome:
    """What a job gave.

    Attributes:
        value: The checked cost, or the weight where that is the goal. None without an answer.
        bound: The solver's own bound on the value.
        proved_by: What proved the value optimal, if anything did.
        seconds: The time on the job's clock.
        error: Why there is no answer, if the solver or the check said so.
        is_unread: Whether the case could not be loaded.
        has_compiled: Whether the cache of compiled programs grew.
        statistics: `Result.statistics`, as plain data.
        megabytes: The peak memory of the process, over all of its jobs so far.
        exit_seconds: The time from Ctrl-C to the end of the process, if the solve lasted till then.
    """

    value: float | None = None
    bound: float | None = None
    proved_by: str | None = None
    seconds: float | None = None
    error: str = ""
    is_unread: bool = False
    has_compiled: bool = False
    statistics: dict[str, dict[str, float]] = field(default_factory=dict)
    megabytes: int = 0
    exit_seconds: float | None = None


class Store:
    """Outcomes by job, in a file that only grows. Of two lines for one job, the later counts."""

    def __init__(self, path: Path, is_fresh: bool = False) -> None:
        self._path, self._outcomes = path, dict[str, Outcome]()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        *lines, torn = path.read_text().split("\n")
        if torn:  # A run was cut off in the middle of a line.
            path.write_text("".join(f"{line}\n" for line in lines))
        for record in map(json.loads, [] if is_fresh else lines):
            self._outcomes[_key(Job(**record["job"]))] = Outcome(**record["outcome"])

    def get(self, job: Job) -> Outcome | None:
        return self._outcomes.get(_key(job))

    def add(self, job: Job, outcome: Outcome) -> None:
        self._outcomes[_key(job)] = outcome
        with self._path.open("a") as file:
            print(json.dumps({"job": asdict(job), "outcome": asdict(outcome)}), file=file)


def _key(job: Job) -> str:
    return json.dumps(asdict(job) | {"seconds": job.seconds and float(job.seconds)}, sort_keys=True)
